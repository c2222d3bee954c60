import { occurrencesOf, type Groups } from '../ir/block.js';
import { columnsOfCells, tablesIn } from '../ir/cells.js';
import { canFail } from '../ir/fallible.js';
import type { Column } from '../../schema/schema.js';
import { shareThatPasses, type Hints } from './hints.js';
import { readsOnlyFact } from './monotone.js';
import { prefiltersOf } from './prefilter.js';
import { isOnCitus } from './sources.js';
import { hasSpellings } from './spelling.js';
import type { FactsPlan } from './tables.js';

/** A subtotal costs about ten times as much as a fact, and estimates of distinct values can be too low. */
const FEWEST_IN_A_SUBTOTAL = 50;

/**
 * Eager aggregation: the columns by which to add up the facts with one row before they meet their dimensions, if that
 * leaves few enough. The lookups and the bundles then cost next to nothing.
 *
 *     SELECT year, sum(amount) FROM sale JOIN day USING (day_id) GROUP BY year
 *     SELECT year, sum(amount) FROM (SELECT day_id, sum(amount) AS amount FROM sale GROUP BY day_id) JOIN day …
 */
export function planEager(
  plan: FactsPlan,
  { keys, aggregates }: Groups,
  hints: Hints | undefined,
): Column[] | undefined {
  const { root, joins, residue, joinTests, tables, narrowed } = plan;
  const distinct = hints?.distinctValues.get(root.table.oid);
  if (!hints || !distinct || isOnCitus(plan) || joinTests.length + narrowed.length > 0) return;
  const occurrences = occurrencesOf(plan);
  // An argument is now evaluated on the facts that a join drops, too.
  const addsUpEarly = aggregates.every(
    ({ kind, argument }) =>
      kind !== 'count_distinct' &&
      kind !== 'ratio' &&
      readsOnlyFact(argument, plan) &&
      !canFail(argument, occurrences),
  );
  const filtersEarly = residue.every((conjunct) =>
    tablesIn(conjunct, occurrences).some((table) => table !== root),
  );
  const hasPlainDimensions = tables.every(({ roles, parts }) =>
    roles.includes(root) ? roles.length === 1 : parts.every(({ links }) => links.length === 0),
  );
  if (!addsUpEarly || !filtersEarly || !hasPlainDimensions) return;

  const columns = columnsOfCells([...keys, ...residue, ...joins.flatMap(({ on }) => on)], [root]);
  if (columns.length === 0 || !columns.every(groupsAsItIs)) return;
  const subtotals = columns.reduce((product, { name }) => product * (distinct.get(name) ?? Infinity), 1);
  const facts = root.table.rows * shareThatPasses(prefiltersOf(root, plan), hints);
  return subtotals * FEWEST_IN_A_SUBTOTAL <= facts ? columns : undefined;
}

/** No expression can tell apart two values that GROUP BY takes for one. */
const groupsAsItIs = (column: Column): boolean =>
  column.type.sortable && !hasSpellings(column) && !column.type.base.endsWith('interval');
