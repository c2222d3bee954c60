import type { BlockPlan } from '../../plan/block.js';
import { emitPresence } from './bundles.js';
import type { Grouping, StackedRows } from './grouping.js';
import { sql } from '../../sql/expressions.js';
import { as, select, type Ctes } from '../../sql/queries.js';
import { PRESENT } from './tally.js';
import { Worlds } from './worlds.js';

/** Whether the dimension's rows put the group in every repair. */
export const HAS_PRESERVED_ROW = sql`coalesce(bool_or(preserved.is_certain), false)`;

/** The groups that exist without facts: those of the dimension rows that an outer join keeps, and the totals. */
export function groupsWithoutFacts(
  { preserved }: BlockPlan,
  grouping: Grouping,
  ctes: Ctes,
  wanted: 'possible' | 'certain',
): StackedRows[] {
  const totals = grouping.totals ? [grouping.totals] : [];
  if (!preserved) return totals;
  const worlds = new Worlds(preserved, ctes);
  const { keys, relation } = emitPresence({ prefix: 'preserved_', worlds, grouping }, ctes);
  const groups = select({
    columns: [...keys, as(PRESENT.add, 'is_certain')],
    from: [relation],
    groupBy: keys,
    having: wanted === 'certain' ? [PRESENT.add] : [],
  });
  const comment = 'The groups that the outer join keeps even without facts.';
  return [{ relation: ctes.add('preserved', comment, groups), alias: 'preserved', keys }, ...totals];
}
