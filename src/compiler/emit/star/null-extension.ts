import type { FactsPlan } from '../../plan/tables.js';
import { emitBundles } from './bundles.js';
import type { Grouping, Side } from './grouping.js';
import { sql } from '../../sql/expressions.js';
import { as, namesOf, select, type Ctes } from '../../sql/queries.js';
import { PRESENT } from './tally.js';
import { Worlds } from './worlds.js';

/** Whether the dimension's rows put the group in every repair. */
export const HAS_PRESERVED_ROW = sql`coalesce(bool_or(preserved.is_certain), false)`;

/** The groups of the dimension rows that an outer join keeps, if the query has such a join. */
export function nullExtendedGroups(
  preserved: FactsPlan | undefined,
  grouping: Grouping,
  ctes: Ctes,
  wanted: 'possible' | 'certain' = 'possible',
): Side[] {
  if (!preserved) return [];
  const worlds = new Worlds(preserved, ctes);
  const { totals } = emitBundles(
    { name: 'preserved_', worlds, grouping, values: [], tallies: [PRESENT] },
    ctes,
  );
  const names = namesOf(grouping.columns);
  const groups = select({
    columns: [...names, as(PRESENT.add, 'is_certain')],
    from: [totals],
    groupBy: names,
    having: wanted === 'certain' ? [PRESENT.add] : [],
  });
  return [
    {
      relation: ctes.add('preserved', 'The groups that the outer join keeps even without facts.', groups),
      alias: 'preserved',
      keys: names,
    },
  ];
}
