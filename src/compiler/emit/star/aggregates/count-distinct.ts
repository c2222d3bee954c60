import { col, filtered, sql } from '../../../sql/expressions.js';
import { and, bool, FALSE, hasValue, not, when } from '../../../sql/logic.js';
import { as, select } from '../../../sql/queries.js';
import { emitPresence } from '../bundles.js';
import { endsOf, folded, PRESENT } from '../tally.js';
import { countRule } from './count.js';
import { inGroup, type AggregateInput, type AggregateRule } from './rule.js';

/**
 * Each value is treated as a group of its own: the count is at least the certain ones, or 1 if some fact
 * certainly has a value, and at most the possible ones, or the facts that can bring them. Exact bounds are
 * NP-hard; these are reached when each fact has one value, so that only its presence is in doubt.
 */
export function countDistinctRule(input: AggregateInput): AggregateRule {
  const { name, argument, monotone } = input;
  const facts = countRule(input);
  const [varies, certain, possible] = [`${name}_varies`, `${name}_certain_values`, `${name}_possible_values`];
  const range = {
    ...facts.range,
    lo: sql`greatest(${inGroup(certain)}, ${when(inGroup(endsOf(name).notNull), 1, 0)})`,
    hi: sql`least(${inGroup(possible)}, ${facts.range.hi})`,
    tight: and(bool(monotone), not(sql`coalesce(${inGroup(varies)}, false)`)),
  };
  return {
    tallies: [
      ...facts.tallies,
      ...(monotone ? [folded(varies, 'bool_or', FALSE, sql`count(DISTINCT ${col(argument.name)}) > 1`)] : []),
    ],
    range,
    zeroed: range,
    whenPresent: { ...range, lo: sql`greatest(${range.lo}, least(${facts.whenPresent.lo}, 1))` },
    details({ keys }, ctes, { worlds, grouping, subtotals }) {
      const byValue = { ...grouping, columns: [...grouping.columns, argument] };
      const { relation } = emitPresence({ prefix: `${name}_`, worlds, grouping: byValue, subtotals }, ctes);
      const values = select({
        // In a WHERE, this test would be pushed down past the filter, which may guard the argument.
        columns: [...keys, as(when(hasValue(col(argument.name)), PRESENT.add), 'is_certain')],
        from: [relation],
        groupBy: [...keys, argument.name],
      });
      const comment = 'Each value that a group may have, and whether it has it in every repair.';
      const counted = select({
        columns: [
          ...keys,
          as(filtered(sql`count(*)`, col('is_certain')), 'low'),
          as(sql`count(is_certain)`, 'high'),
        ],
        from: [ctes.add(`${name}_values`, comment, values)],
        groupBy: keys,
      });
      return {
        relation: ctes.add(
          `${name}_counted`,
          'How many of those values are certain, and how many possible.',
          counted,
        ),
        columns: [
          as(sql`coalesce(max(${col(name, 'low')}), 0)`, certain),
          as(sql`coalesce(max(${col(name, 'high')}), 0)`, possible),
        ],
      };
    },
  };
}
