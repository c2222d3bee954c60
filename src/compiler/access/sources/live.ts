import { canFail } from '../../ir/fallible.js';
import { Names } from '../../../sql-text/identifiers.js';
import type { Prefilter } from '../../plan/prefilter.js';
import type { TablePlan } from '../../plan/tables.js';
import { entityKey } from '../../../schema/rules.js';
import { isLarge } from '../../../schema/schema.js';
import { col, cols, explained, ONE, over, sql, ZERO, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { and, FALSE, lacksValue, not, or } from '../../sql/logic.js';
import { aliased, innerJoin, type FromItem } from '../../sql/from.js';
import {
  as,
  exists,
  namesOf,
  select,
  selectAll,
  unionAll,
  type Ctes,
  type Query,
  type Select,
} from '../../sql/queries.js';
import { columnsToCompare, repeatedKeys } from '../rules/compared.js';
import { cleanedRows } from '../rules/rows.js';
import { fieldOf, fitsInArray, fromArray, takenForMost } from '../steering.js';
import {
  asRepeated,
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
import { conditionsOf, rawRows } from './prefilter.js';

export const CHASE = 'The candidates of each repeated key.';
export const REACHED = 'The keys of which some row may pass the filter.';

export const repeatedComment = ({ table }: TablePlan): string =>
  table.rules?.period ? 'The keys whose rows overlap in time.' : 'The keys that have several rows.';

/** Finds the keys with several rows by counting them all, and fetches their rows. */
export function countedSource(plan: TablePlan, ctes: Ctes): TableSource {
  const [{ alias }] = plan.roles;
  // A row with a NULL in its key equals no other, so it stands alone without being told to.
  const repeated = ctes.add(`${alias}_repeated`, repeatedComment(plan), keysToChase(plan));
  const keys = keysIn(repeated, plan);
  return {
    single: rowsOfOtherKeys(plan, keys),
    chase: ctes.add(`${alias}_chase`, CHASE, chaseOf(plan, { from: rowsOf(repeated, plan), where: [] })),
    repeated: keys,
  };
}

/** The rows that pass the table's filter, but for those of `keys`. */
export function rowsOfOtherKeys(plan: TablePlan, keys: FromItem, from = [sourceRows(plan)]): Rows {
  return plan.filter.some((conjunct) => canFail(conjunct, plan.roles))
    ? rowsNotAmong(plan, from, keys)
    : { from, where: [not(isAmong(plan, keys)), ...plan.filter.map(toSql)] };
}

/** Unless a filter names the table's role, this is the same query for every block, and so is computed once. */
function keysToChase({ table, roles: [role], keyFilter }: TablePlan): Query {
  const alias = keyFilter.length > 0 ? role.alias : table.name;
  const rows = { from: [aliased(cleanedRows(table, { columns: [] }), alias)], where: keyFilter.map(toSql) };
  const key = cols(alias, entityKey(table));
  // Overlaps in time are found from more columns than the key.
  if (!isLarge(table) || table.rules?.period)
    return select({ ...repeatedKeys(table, { alias, ...rows }), orderBy: key });
  const offset = explained('makes the planner read the index or sort, not hash every key', ZERO);
  const from = [aliased(select({ ...rows, columns: key, orderBy: key, offset }), alias)];
  return select({ ...repeatedKeys(table, { alias, from }), orderBy: key });
}

/** A SELECT of the keys of which some row passes each prefilter, perhaps with repeats. */
export function keysThatPass(plan: TablePlan, first: Prefilter, others: readonly Prefilter[]): Query {
  const rows = rawRows(plan.roles[0]);
  const someRowPasses = ({ tests }: Prefilter): Sql =>
    exists(rows, ...sameKeyAs(plan), ...conditionsOf(tests));
  const keys = select({ columns: keyOf(plan), from: [rows], where: conditionsOf(first.tests) });
  return others.length === 0 ? keys : selectAll(asRepeated(keys), ...others.map(someRowPasses));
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
  const names = namesOf(plan.key);
  const passing = [aliased(keysThatPass(plan, first, others), 'passing')];
  const reached = ctes.add(
    `${role.alias}_reached`,
    REACHED,
    select({ distinct: true, columns: names, from: passing, orderBy: names }),
  );

  const count = new Names(namesOf(plan.table.columns)).fresh('row_count');
  const cells = cols(role.alias, withKey(plan, columnsToCompare(plan.table, columnsRead(plan))));
  const keyless = plan.key
    .filter(({ notNull }) => !notNull)
    .map((column) => lacksValue(cellOf(plan, column)));
  const alone = { columns: [...cells, ONE], from };
  const rows = unionAll([
    select({
      columns: [...cells, as(over(sql`count(*)`, { partitionBy: key }), count)],
      from: rowsOf(reached, plan),
    }),
    ...(keyless.length > 0
      ? [select({ ...alone, where: [or(...keyless), ...conditionsOf(first.tests)] })]
      : []),
    noRows(alone),
  ]);

  const comment = 'All the rows of those keys, and how many each key has.';
  const fetched = [aliased(ctes.add(`${role.alias}_rows`, comment, rows), role.alias)];
  const repeated = { from: fetched, where: [sql`${col(count)} > 1`, ...plan.keyFilter.map(toSql)] };
  const standsAlone = sql`${col(count)} = 1`;
  return {
    single: { from: fetched, where: [takenForMost(and(standsAlone, ...filterOfSingle(plan, standsAlone)))] },
    chase: ctes.add(`${role.alias}_chase`, CHASE, chaseOf(plan, repeated)),
    repeated: asRepeated(select({ ...repeated, columns: key })),
  };
}

/** An empty branch for a UNION ALL, which the planner takes for ten rows. */
function noRows(rows: Select): Query {
  const comment = 'no rows, but a planner that expects one would nest its loops';
  return select({ ...rows, where: [explained(comment, select({ columns: [FALSE] }))], limit: sql`10` });
}

/** The rows of the distinct keys in a CTE. If that is sorted, an index finds them in under half the time. */
const rowsOf = (keys: Sql, plan: TablePlan): FromItem[] => [
  keysIn(keys, plan),
  innerJoin(sourceRows(plan), ...sameKeyAs(plan)),
];

/**
 * A CTE of some of the table's keys, as the FROM item `repeated`. It is an array, which parallel workers can read,
 * unless the table is so large that a thirtieth of its bytes would not fit in one.
 */
export function keysIn(relation: Sql, { table }: Pick<TablePlan, 'table'>): FromItem {
  const isLocal = table.kind === 'r' || table.kind === 'p' || table.kind === 'm';
  const asArray = isLocal && fitsInArray(table.bytes / 30);
  return asArray ? fromArray(relation, entityKey(table).map(fieldOf), 'repeated') : asRepeated(relation);
}
