import type { Node } from '@pgsql/types';
import { asCell, cellsIn } from '../../ir/cells.js';
import { Names } from '../../names.js';
import { columnRef } from '../../parse/build.js';
import { print } from '../../parse/print.js';
import { transform } from '../../parse/tree.js';
import type { Steady } from '../../plan/steady.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { ident } from '../../sql/quote.js';
import { boxOf } from '../../access/candidates.js';
import { as, nested, select } from '../../sql/layout.js';
import { and } from '../../sql/logic.js';
import { columnsRead, keyOf, type SteadyRows } from '../../access/sources/chased.js';
import { takenForMost } from '../../access/steering.js';

/** The steady facts: see plan/steady.ts. A row has the first candidate of each column, and of some also the last. */
export interface SteadyFacts {
  /** A SELECT of those that pass the table's filter. */
  readonly rows: string;
  /** Whether a fact has no conflict in any column that is read. */
  readonly settled: string;
  /** The least and the greatest value of an aggregate's argument. */
  readonly ends: (argument: Node) => readonly [string, string];
}

/** `fields` are the further columns that an option has. */
export function steadyFacts(
  plan: TablePlan,
  steady: Steady,
  source: SteadyRows,
  fields: readonly string[],
): SteadyFacts {
  const [role] = plan.roles;
  const names = new Names(plan.table.columns.map(({ name }) => name));
  const ranged = new Map(
    [...steady.free, ...steady.cornered, ...steady.paired.flat()].map((column) => [
      column,
      names.fresh(column.name, '_last'),
    ]),
  );
  const settled = names.fresh('settled');
  const values = [
    ...columnsRead(plan).map((column) => ({
      name: ident(column.name),
      sql: boxOf(column, plan).unpack(source.first(column)),
    })),
    ...[...ranged].map(([column, name]) => ({ name: ident(name), sql: source.last(column) })),
    { name: settled, sql: and(...[...ranged.keys()].map((column) => `${source.size(column)} = 1`)) },
  ];
  const rows = select({
    from: source.from,
    where: source.where,
    columns: [...keyOf(plan), ...values.map(as), ...fields],
  });
  return {
    rows: select({
      columns: ['*'],
      from: [`${nested(rows)} AS ${ident(role.alias)}`],
      where: [takenForMost(and(...plan.filter.map(print)))],
    }),
    settled: `${ident(role.alias)}.${settled}`,
    ends(argument) {
      const atLast = (columns: readonly Column[]): string =>
        print(
          transform(argument, (node) => {
            const column = asCell(node, [role])?.column;
            const name = column && columns.includes(column) ? ranged.get(column) : undefined;
            return name === undefined ? undefined : columnRef(role.alias, name);
          }),
        );
      const read = [...new Set(cellsIn(argument, [role]).map(({ column }) => column))];
      const cornered = read.filter((column) => steady.cornered.includes(column));
      const [first, last] = [atLast([]), atLast(read)];
      if (first === last || asCell(argument, [role])) return [first, last];
      const tried = (cornered.length > 0 ? subsetsOf(cornered).map(atLast) : [first, last]).join(', ');
      return [`least(${tried})`, `greatest(${tried})`];
    },
  };
}

const subsetsOf = <T>(items: readonly T[]): T[][] =>
  items.reduce<T[][]>((subsets, item) => subsets.flatMap((subset) => [subset, [...subset, item]]), [[]]);
