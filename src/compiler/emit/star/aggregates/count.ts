import { when } from '../../../sql/logic.js';
import { endsOf, endTallies, type Ends, type Tally } from '../tally.js';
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
  const positive = castTo(input.type, rangeOf(ends, input, 'true'));
  const range = withZero(positive, '0', isExact(input));
  const lo = when(whenPresent(positive, ends).notNull, positive.lo, '0');
  return {
    tallies: countTallies(ends, input.argument.name),
    range,
    zeroed: range,
    whenPresent: { ...range, lo },
  };
}

export function countTallies(ends: Ends, argument: string): Tally[] {
  return endTallies(ends, {
    ofFacts: `nullif(count(${argument}), 0)`,
    ofFact: `nullif(num_nonnulls(${argument}), 0)`,
    addLo: `coalesce(sum(${ends.lo}) FILTER (WHERE ${ends.notNull}), min(${ends.lo}))`,
    addHi: `sum(${ends.hi})`,
  });
}
