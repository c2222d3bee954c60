import type { Node } from '@pgsql/types';
import { asCell, cellsIn } from '../../ir/cells.js';
import { Names } from '../../../sql-text/identifiers.js';
import { columnRef } from '../../parse/build.js';
import { transform } from '../../parse/tree.js';
import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../../schema/schema.js';
import { boxOf } from '../../access/candidates.js';
import { col, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { and } from '../../sql/logic.js';
import { aliased } from '../../sql/from.js';
import { as, select, selectAll, type Named, type Query } from '../../sql/queries.js';
import { columnsRead, keyOf, type SteadyRows } from '../../access/sources/chased.js';
import { expectMostToPass } from '../../access/steering.js';

/**
 * A repeated fact is steady if its conflicts change only the values that it brings, never its group or whether it
 * passes: see plan/steady.ts. It needs no worlds: one row has each column's first candidate, and of some also the last.
 */
export interface SteadyFacts {
  /** A SELECT of those that pass the table's filter. */
  readonly rows: Query;
  /** Whether a fact has no conflict in any column that is read. */
  readonly settled: Sql;
  /** The least and the greatest value of an aggregate's argument. */
  readonly ends: (argument: Node) => readonly [Sql, Sql];
}

/** `fields` are the further columns that an option has. */
export function steadyFacts(
  plan: TablePlan,
  steady: Steady,
  source: SteadyRows,
  fields: readonly Named[],
): SteadyFacts {
  const [role] = plan.roles;
  const names = new Names(plan.table.columns.map(({ name }) => name));
  const ranged = new Map(
    [...steady.direct, ...steady.multilinear, ...steady.twoValued.flat()].map((column) => [
      column,
      names.fresh(column.name, '_last'),
    ]),
  );
  const settled = names.fresh('settled');
  const values = [
    ...columnsRead(plan).map((column) => as(boxOf(column, plan).unpack(source.first(column)), column.name)),
    ...[...ranged].map(([column, name]) => as(source.last(column), name)),
    as(and(...[...ranged.keys()].map((column) => sql`${source.size(column)} = 1`)), settled),
  ];
  const rows = select({
    from: source.from,
    where: source.where,
    columns: [...keyOf(plan), ...values, ...fields],
  });
  return {
    rows: selectAll(aliased(rows, role.alias), expectMostToPass(and(...plan.filter.map(toSql)))),
    settled: col(role.alias, settled),
    ends(argument) {
      const atLast = (columns: readonly Column[]): Sql =>
        toSql(
          transform(argument, (node) => {
            const column = asCell(node, [role])?.column;
            const name = column && columns.includes(column) ? ranged.get(column) : undefined;
            return name === undefined ? undefined : columnRef(role.alias, name);
          }),
        );
      const read = [...new Set(cellsIn(argument, [role]).map(({ column }) => column))];
      const multilinear = read.filter((column) => steady.multilinear.includes(column));
      const [first, last] = [atLast([]), atLast(read)];
      if (first === last || asCell(argument, [role])) return [first, last];
      const tried = multilinear.length > 0 ? subsetsOf(multilinear).map(atLast) : [first, last];
      return [sql`least(${tried})`, sql`greatest(${tried})`];
    },
  };
}

const subsetsOf = <T>(items: readonly T[]): T[][] =>
  items.reduce<T[][]>((subsets, item) => subsets.flatMap((subset) => [subset, [...subset, item]]), [[]]);
