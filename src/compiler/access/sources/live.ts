import { Names } from '../../../sql-text/identifiers.js';
import type { Prefilter } from '../../plan/prefilter.js';
import { entityKey } from '../../../schema/rules.js';
import { isLarge, type Table } from '../../../schema/schema.js';
import { col, cols, explained, ONE, over, sql, ZERO, type Sql } from '../../sql/expressions.js';
import { and, FALSE, lacksValue, or } from '../../sql/logic.js';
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
import { columnsToCompare } from '../rules/compared.js';
import { fieldOf, fitsInArray, fromArray, expectMostToPass } from '../steering.js';
import type { Rows } from '../table-rows.js';
import { PlannedRows, withKey, type TableSource } from './chased.js';
import { conditionsOf, rawRows } from './prefilter.js';

export const CHASE = 'The candidates of each repeated key.';
export const REACHED = 'The keys of which some row may pass the filter.';

export const repeatedComment = ({ table }: PlannedRows): string =>
  table.rules?.period ? 'The keys whose rows overlap in time.' : 'The keys that have several rows.';

/** Finds the keys with several rows by counting them all, and fetches their rows. */
export function countedSource(rows: PlannedRows, ctes: Ctes): TableSource {
  // A row with a NULL in its key equals no other, so it stands alone without being told to.
  const keys = ctes.add(`${rows.alias}_repeated`, repeatedComment(rows), keysToChase(rows));
  const repeated = keysIn(keys, rows);
  const chase = ctes.add(`${rows.alias}_chase`, CHASE, rows.chase(rowsOf(keys, rows)));
  return { single: rows.except(repeated), chase, repeated };
}

/** Unless a filter names the table's role, this is the same query for every block, and so is computed once. */
function keysToChase(planned: PlannedRows): Query {
  const { table, keyFilter } = planned;
  const rows = planned.as(keyFilter.length > 0 ? planned.alias : table.name, []);
  const key = cols(rows.alias, rows.entity);
  const offset = explained('makes the planner read the index or sort, not hash every key', ZERO);
  const passing = rows.where(...keyFilter);
  const sorted = {
    from: [aliased(select({ ...passing, columns: key, orderBy: key, offset }), rows.alias)],
    where: [],
  };
  // Overlaps in time are found from more columns than the key.
  return select({
    ...rows.repeatedKeys(isLarge(table) && !table.rules?.period ? sorted : passing),
    orderBy: key,
  });
}

/** A SELECT of the keys of which some row passes each prefilter, perhaps with repeats. */
export function keysThatPass(rows: PlannedRows, first: Prefilter, others: readonly Prefilter[]): Query {
  const raw = rawRows(rows.plan.roles[0]);
  const someRowPasses = ({ tests }: Prefilter): Sql =>
    exists(raw, ...rows.sameKeyAs('repeated'), ...conditionsOf(tests));
  const keys = select({ columns: rows.key, from: [raw], where: conditionsOf(first.tests) });
  return others.length === 0 ? keys : selectAll(aliased(keys, 'repeated'), ...others.map(someRowPasses));
}

/** Scans for the few keys that pass the prefilters, and then fetches and counts their rows. */
export function prefilteredSource(
  rows: PlannedRows,
  ctes: Ctes,
  [first, ...others]: readonly [Prefilter, ...Prefilter[]],
): TableSource {
  const { plan, table, alias, key } = rows;
  const names = namesOf(plan.key);
  const passing = [aliased(keysThatPass(rows, first, others), 'passing')];
  const keys = select({ distinct: true, columns: names, from: passing, orderBy: names });
  const reached = ctes.add(`${alias}_reached`, REACHED, keys);

  const count = new Names(namesOf(table.columns)).fresh('row_count');
  const cells = cols(alias, withKey(plan, columnsToCompare(table, rows.columns)));
  const keyless = cols(
    alias,
    plan.key.filter(({ notNull }) => !notNull),
  ).map(lacksValue);
  const alone = { columns: [...cells, ONE], from: [rawRows(plan.roles[0])] };
  const counted = unionAll([
    select({
      ...rowsOf(reached, rows),
      columns: [...cells, as(over(sql`count(*)`, { partitionBy: key }), count)],
    }),
    ...(keyless.length > 0
      ? [select({ ...alone, where: [or(...keyless), ...conditionsOf(first.tests)] })]
      : []),
    emptyBranch(alone),
  ]);

  const comment = 'All the rows of those keys, and how many each key has.';
  const from = [aliased(ctes.add(`${alias}_rows`, comment, counted), alias)];
  const repeated = { from, where: [sql`${col(count)} > 1`, ...rows.keyFilter] };
  const standsAlone = sql`${col(count)} = 1`;
  return {
    single: { from, where: [expectMostToPass(and(standsAlone, ...rows.filter(standsAlone)))] },
    chase: ctes.add(`${alias}_chase`, CHASE, rows.chase(repeated)),
    repeated: select({ ...repeated, columns: key }),
  };
}

/** An empty branch for a UNION ALL, which the planner takes for ten rows. */
function emptyBranch(rows: Select): Query {
  const comment = 'no rows, but a planner that expects one would nest its loops';
  return select({ ...rows, where: [explained(comment, select({ columns: [FALSE] }))], limit: sql`10` });
}

/** The rows of the distinct keys in a CTE. If that is sorted, an index finds them in under half the time. */
const rowsOf = (keys: Sql, rows: PlannedRows): Rows => ({
  from: [keysIn(keys, rows), innerJoin(rows.item, ...rows.sameKeyAs('repeated'))],
  where: [],
});

/**
 * A CTE of some of the table's keys, as the FROM item `repeated`. It is an array, which parallel workers can read,
 * unless the table is so large that a thirtieth of its bytes would not fit in one.
 */
export function keysIn(keys: Sql, { table }: { readonly table: Table }): FromItem {
  const isLocal = table.kind === 'r' || table.kind === 'p' || table.kind === 'm';
  const asArray = isLocal && fitsInArray(table.bytes / 30);
  return asArray ? fromArray(keys, entityKey(table).map(fieldOf), 'repeated') : aliased(keys, 'repeated');
}
