import { allOf, isTrue, onlyWhen } from '../../parse/build.js';
import { print } from '../../parse/print.js';
import type { Column, Numbering, Table } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { nested, select, unionAll } from '../../sql/layout.js';
import { or } from '../../sql/logic.js';
import { orderItem } from './compared.js';

/**
 * A table's cleaned rows, with the columns of its `numberings`. In a repair a key has one row, so its number is 1.
 * The rows with a NULL in their key are the same in every repair, and are numbered as the query says.
 * `rows` is a FROM item that has every column.
 */
export function numbered(table: Table, rows: string, columns: readonly Column[]): string {
  const { numberings = [], declaredKey = [], key = [] } = table;
  const alias = ident(numberings[0]?.alias ?? '');
  const own = table.columns.filter((column) => !numberings.some((each) => each.column === column));
  const cells = columnsOf(alias, [
    ...new Set([...own.filter((column) => columns.includes(column)), ...declaredKey, ...key]),
  ]);
  const isKeyless = or(...columnsOf(alias, declaredKey).map((cell) => `${cell} IS NOT DISTINCT FROM NULL`));
  // The rows are read more than once, and a tie must fall the same way each time.
  const ties = columnsOf(
    alias,
    own.filter(({ type, isDenied }) => type.sortable && !isDenied),
  );
  const branch = (number: (numbering: Numbering) => string, condition: string): string =>
    select({
      columns: [...cells, ...numberings.map((each) => `${number(each)} AS ${ident(each.column.name)}`)],
      from: [`${rows} AS ${alias}`],
      where: [condition],
    });
  return nested(
    unionAll([
      branch(() => '1::bigint', `NOT (${isKeyless})`),
      branch((each) => call(each, ties), isKeyless),
    ]),
  );
}

function call({ name, filter, partition, order }: Numbering, ties: readonly string[]): string {
  const passes = filter.length > 0 ? [isTrue(allOf(filter))] : [];
  const shown = (value: Numbering['partition'][number]): string =>
    print(passes[0] ? onlyWhen(passes[0], value) : value);
  const items = [
    ...order.map((item) => orderItem(shown(item.value), item)),
    ...(name === 'row_number' ? ties : []),
  ];
  const parts = [...passes.map(print), ...partition.map(shown)];
  return `${name}() OVER (PARTITION BY ${parts.join(', ')}${items.length > 0 ? ` ORDER BY ${items.join(', ')}` : ''})`;
}
