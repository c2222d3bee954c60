import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import type { Prefilter } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import { entityKey } from '../../rules.js';
import { columnsOf, ident } from '../../sql/quote.js';
import {
  cellOf,
  chaseOf,
  columnsRead,
  filterOfSingle,
  isAmong,
  keyOf,
  rowsNotAmong,
  sameKeyAs,
  sourceRows,
  withKey,
  type Rows,
  type TableSource,
} from './chased.js';
import { fieldOf, fitsInArray, fromArray, takenForMost } from '../steering.js';
import { explained, nested, select, unionAll, type Ctes, type Select } from '../../sql/layout.js';
import { and, or } from '../../sql/logic.js';
import { columnsToCompare, repeatedKeys } from '../rules/compared.js';
import { conditionsOf, rawRows } from './prefilter.js';
import { canFail } from '../../ir/fallible.js';
import { cleanedRows } from '../rules/rows.js';
import type { Column } from '../../schema.js';

export const CHASE = 'The candidates of each repeated key.';
export const REACHED = 'The keys of which some row may pass the filter.';

export const repeatedComment = ({ table }: TablePlan): string =>
  table.rules?.period ? 'The keys whose rows overlap in time.' : 'The keys that have several rows.';

/** Finds the keys with several rows by counting them all, and fetches their rows. */
export function countedSource(
  plan: TablePlan,
  ctes: Ctes,
  order: readonly Column[] | undefined,
): TableSource {
  const [{ alias }] = plan.roles;
  // A row with a NULL in its key equals no other, so it stands alone without being told to.
  const repeated = ctes.add(`${alias}_repeated`, repeatedComment(plan), keysToChase(plan, order));
  const keys = keysIn(repeated, plan);
  return {
    single: rowsOfOtherKeys(plan, keys),
    // Inlined, the array's cost would drown the difference between a hash join and a nested loop further up.
    chase: ctes.add(
      `${alias}_chase`,
      CHASE,
      chaseOf(plan, { from: rowsOf(repeated, plan), where: [] }),
      'MATERIALIZED',
    ),
    repeated: keys,
  };
}

/** The rows that pass the table's filter, but for those of `keys`. */
export function rowsOfOtherKeys(plan: TablePlan, keys: string, from = [sourceRows(plan)]): Rows {
  return plan.filter.some((conjunct) => canFail(conjunct, plan.roles))
    ? rowsNotAmong(plan, from, keys)
    : { from, where: [`NOT ${isAmong(plan, keys)}`, ...plan.filter.map(print)] };
}

/** Unless a filter names the table's role, this is the same text for every block, and so is computed once. */
function keysToChase(
  { table, roles: [role], keyFilter }: TablePlan,
  order: readonly Column[] | undefined,
): string {
  const alias = keyFilter.length > 0 ? role.alias : table.name;
  const rows = {
    from: [`${cleanedRows(table, { columns: [] })} AS ${ident(alias)}`],
    where: keyFilter.map(print),
  };
  if (!order) {
    const keys = repeatedKeys(table, { alias, ...rows });
    return select({ ...keys, orderBy: keys.columns });
  }
  const key = columnsOf(ident(alias), order);
  const tail = [explained('makes the planner read the index, not hash every key', 'OFFSET 0')];
  const from = [`${nested(select({ ...rows, columns: key, orderBy: key, tail }))} AS ${ident(alias)}`];
  return select({ columns: key, from, groupBy: key, having: ['count(*) > 1'], orderBy: key });
}

/** A SELECT of the keys of which some row passes each prefilter, perhaps with repeats. */
export function keysThatPass(plan: TablePlan, first: Prefilter, others: readonly Prefilter[]): string {
  const from = [rawRows(plan.roles[0])];
  const someRowPasses = ({ tests }: Prefilter): string =>
    `EXISTS ${nested(select({ columns: [], from, where: [...sameKeyAs(plan), ...conditionsOf(tests)] }))}`;
  const keys = select({ columns: keyOf(plan), from, where: conditionsOf(first.tests) });
  if (others.length === 0) return keys;
  return select({ columns: ['*'], from: [`${nested(keys)} AS repeated`], where: others.map(someRowPasses) });
}

/** Scans for the few keys that pass the prefilters, and then fetches and counts their rows. */
export function prefilteredSource(
  plan: TablePlan,
  ctes: Ctes,
  [first, ...others]: readonly [Prefilter, ...Prefilter[]],
): TableSource {
  const [role] = plan.roles;
  const from = [rawRows(role)];
  const key = keyOf(plan);
  const names = plan.key.map(({ name }) => ident(name));
  const passing = [`${nested(keysThatPass(plan, first, others))} AS passing`];
  const reached = ctes.add(
    `${role.alias}_reached`,
    REACHED,
    select({ distinct: true, columns: names, from: passing, orderBy: names }),
  );

  const count = new Names(plan.table.columns.map(({ name }) => name)).fresh('row_count');
  const cells = withKey(plan, columnsToCompare(plan.table, columnsRead(plan))).map((column) =>
    cellOf(plan, column),
  );
  // IS NULL would hold for a composite value whose fields are NULL.
  const keyless = plan.key
    .filter(({ notNull }) => !notNull)
    .map((column) => `${cellOf(plan, column)} IS NOT DISTINCT FROM NULL`);
  const alone = { columns: [...cells, '1'], from };
  const rows = unionAll([
    select({
      columns: [...cells, `count(*) OVER (PARTITION BY ${key.join(', ')}) AS ${count}`],
      from: rowsOf(reached, plan),
    }),
    ...(keyless.length > 0
      ? [select({ ...alone, where: [or(...keyless), ...conditionsOf(first.tests)] })]
      : []),
    noRows(alone),
  ]);

  const fetched = [
    `${ctes.add(`${role.alias}_rows`, 'All the rows of those keys, and how many each key has.', rows)} AS ${ident(role.alias)}`,
  ];
  const repeated = { from: fetched, where: [`${count} > 1`, ...plan.keyFilter.map(print)] };
  return {
    single: {
      from: fetched,
      where: [takenForMost(and(`${count} = 1`, ...filterOfSingle(plan, `${count} = 1`)))],
    },
    chase: ctes.add(`${role.alias}_chase`, CHASE, chaseOf(plan, repeated)),
    repeated: `${nested(select({ ...repeated, columns: key }))} AS repeated`,
  };
}

/** A further branch for a UNION ALL. */
export const noRows = (rows: Select): string =>
  nested(
    select({
      ...rows,
      where: [explained('no rows, but a planner that expects one would nest its loops', '(SELECT false)')],
      tail: ['LIMIT 10'],
    }),
  );

/** The rows of the distinct keys in a CTE. If that is sorted, an index finds them in under half the time. */
export const rowsOf = (keys: string, plan: TablePlan): string[] => [
  keysIn(keys, plan),
  `JOIN ${sourceRows(plan)} ON ${sameKeyAs(plan).join(' AND ')}`,
];

/** A CTE of some of the table's keys, as the FROM item `repeated`. They are a small part of a few of its rows. */
export function keysIn(relation: string, { table }: Pick<TablePlan, 'table'>): string {
  const isLocal = table.kind === 'r' || table.kind === 'p' || table.kind === 'm';
  const asArray = isLocal && fitsInArray(table.bytes / 30);
  return asArray ? fromArray(relation, entityKey(table).map(fieldOf), 'repeated') : `${relation} AS repeated`;
}
