import { col, filtered, sql } from '../../../sql/expressions.js';
import { TRUE, when } from '../../../sql/logic.js';
import { endColumns, endsOf, endTallies, type Ends, type Tally } from '../tally.js';
import {
  castTo,
  isExact,
  rangeOf,
  whenPresent,
  withZero,
  type AggregateInput,
  type AggregateRule,
} from './rule.js';

/** count is the sum of a 1 for each value: at least the certain facts, at most the possible ones. */
export function countRule(input: AggregateInput): AggregateRule {
  const ends = endsOf(input.name);
  const positive = castTo(input.type, rangeOf(ends, input, TRUE));
  const range = withZero(positive, 0, isExact(input));
  const lo = when(whenPresent(positive, ends).notNull, positive.lo, 0);
  return {
    tallies: countTallies(ends, input.argument.name),
    range,
    zeroed: range,
    whenPresent: { ...range, lo },
  };
}

export function countTallies(ends: Ends, argument: string): Tally[] {
  const { lo, hi, notNull } = endColumns(ends);
  return endTallies(ends, {
    ofFacts: sql`nullif(count(${col(argument)}), 0)`,
    ofFact: sql`nullif(num_nonnulls(${col(argument)}), 0)`,
    addLo: sql`coalesce(${filtered(sql`sum(${lo})`, notNull)}, min(${lo}))`,
    addHi: sql`sum(${hi})`,
  });
}
