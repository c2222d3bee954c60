import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import type { Column, Numbering, Table } from '../../../schema/schema.js';
import { allOf, isTrue, onlyWhen } from '../../parse/build.js';
import { call, cols, ordered, over, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { lacksValue, not, or } from '../../sql/logic.js';
import { as, select, unionAll, type Query } from '../../sql/queries.js';

/**
 * A table's cleaned rows, with the columns of its `numberings`. In a repair a key has one row, so its number is 1.
 * The rows with a NULL in their key are the same in every repair, and are numbered as the query says.
 * `rows` is a relation that has every column.
 */
export function numbered(table: Table, rows: Sql, columns: readonly Column[]): Query {
  const { numberings = [], declaredKey = [], key = [] } = table;
  const { alias } = required(numberings[0]);
  const own = table.columns.filter((column) => !numberings.some((each) => each.column === column));
  const read = own.filter((column) => columns.includes(column));
  const cells = cols(alias, [...new Set([...read, ...declaredKey, ...key])]);
  const isKeyless = or(...cols(alias, declaredKey).map(lacksValue));
  // The rows are read more than once, and a tie must fall the same way each time.
  const ties = own.filter(({ type, isDenied }) => type.sortable && !isDenied);
  const branch = (number: (numbering: Numbering) => Sql, condition: Sql): Query =>
    select({
      columns: [...cells, ...numberings.map((each) => as(number(each), each.column.name))],
      from: [aliased(rows, alias)],
      where: [condition],
    });
  return unionAll([
    branch(() => sql`1::bigint`, not(isKeyless)),
    branch((each) => numberOf(each, cols(alias, ties)), isKeyless),
  ]);
}

function numberOf({ name, filter, partition, order }: Numbering, ties: readonly Sql[]): Sql {
  const passes = filter.length > 0 ? [isTrue(allOf(filter))] : [];
  const shown = (value: Node): Sql => toSql(passes[0] ? onlyWhen(passes[0], value) : value);
  return over(call(name), {
    partitionBy: [...passes.map(toSql), ...partition.map(shown)],
    orderBy: [
      ...order.map(({ value, descending, nullsFirst }) => ordered(shown(value), descending, nullsFirst)),
      ...(name === 'row_number' ? ties : []),
    ],
  });
}
