import { emitBundles } from '../bundles.js';
import { namesOf, select } from '../../../sql/layout.js';
import { and, not, when } from '../../../sql/logic.js';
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
    lo: `greatest(${inGroup(certain)}, ${when(inGroup(endsOf(name).notNull), '1', '0')})`,
    hi: `least(${inGroup(possible)}, ${facts.range.hi})`,
    tight: and(String(monotone), not(`coalesce(${inGroup(varies)}, false)`)),
  };
  return {
    tallies: [
      ...facts.tallies,
      ...(monotone ? [folded(varies, 'bool_or', 'false', `count(DISTINCT ${argument.name}) > 1`)] : []),
    ],
    range,
    zeroed: range,
    whenPresent: { ...range, lo: `greatest(${range.lo}, least(${facts.whenPresent.lo}, 1))` },
    side({ worlds, grouping, subtotals }, _, ctes) {
      const keys = namesOf(grouping.columns);
      const byValue = { ...grouping, columns: [...grouping.columns, argument] };
      const { totals } = emitBundles(
        { name: `${name}_`, worlds, grouping: byValue, values: [], tallies: [PRESENT], subtotals },
        ctes,
      );
      const values = select({
        // In a WHERE, this test would be pushed down past the filter, which may guard the argument.
        columns: [...keys, `${when(`${argument.name} IS DISTINCT FROM NULL`, PRESENT.add)} AS is_certain`],
        from: [totals],
        groupBy: [...keys, argument.name],
      });
      const comment = 'Each value that a group may have, and whether it has it in every repair.';
      const counted = select({
        columns: [...keys, 'count(*) FILTER (WHERE is_certain) AS low', 'count(is_certain) AS high'],
        from: [ctes.add(`${name}_values`, comment, values)],
        groupBy: keys,
      });
      return {
        relation: ctes.add(
          `${name}_counted`,
          'How many of those values are certain, and how many possible.',
          counted,
        ),
        alias: name,
        keys,
        columns: [
          { name: certain, sql: `coalesce(max(${name}.low), 0)` },
          { name: possible, sql: `coalesce(max(${name}.high), 0)` },
        ],
      };
    },
  };
}
