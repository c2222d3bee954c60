import { endsOf, endTallies, highest } from '../tally.js';
import { rangeOf, whenPresent, type AggregateInput, type AggregateRule } from './rule.js';

/**
 * min is at least the lowest value of a possible part, and at most the highest value of any certain one.
 * max mirrors it; bool_and and bool_or are the min and max of booleans.
 */
export function extremumRule(input: AggregateInput): AggregateRule {
  const { kind } = input.aggregate;
  const ends = endsOf(input.name);
  const { lo, hi, notNull } = ends;
  const order =
    kind === 'min' || kind === 'max' ? (['min', 'max'] as const) : (['bool_and', 'bool_or'] as const);
  const [min, max] = order;
  const add =
    kind === min
      ? { addLo: `${min}(${lo})`, addHi: `coalesce(${min}(${hi}) FILTER (WHERE ${notNull}), ${max}(${hi}))` }
      : { addLo: `coalesce(${max}(${lo}) FILTER (WHERE ${notNull}), ${min}(${lo}))`, addHi: `${max}(${hi})` };
  const range = rangeOf(ends, input, String(input.monotone));
  const ofFact = input.argument.name;
  return {
    tallies: endTallies(ends, {
      ...add,
      order,
      ofFacts: `${kind}(${ofFact})`,
      ofFact,
      ofHighest: `${kind}(${highest(ofFact)})`,
    }),
    range,
    whenPresent: whenPresent(range, ends),
  };
}
