import { call, col, filtered, sql } from '../../../sql/expressions.js';
import { bool } from '../../../sql/logic.js';
import { endColumns, endsOf, endTallies, highest } from '../tally.js';
import { rangeOf, whenPresent, type AggregateInput, type AggregateRule } from './rule.js';

/**
 * min is at least the lowest value of a possible part, and at most the highest value of any certain one.
 * max mirrors it; bool_and and bool_or are the min and max of booleans.
 */
export function extremumRule(input: AggregateInput): AggregateRule {
  const { kind } = input.aggregate;
  const ends = endsOf(input.name);
  const { lo, hi, notNull } = endColumns(ends);
  const order =
    kind === 'min' || kind === 'max' ? (['min', 'max'] as const) : (['bool_and', 'bool_or'] as const);
  const [min, max] = order;
  const [least, greatest] = [call(min, lo), call(max, hi)];
  const add =
    kind === min
      ? { addLo: least, addHi: sql`coalesce(${filtered(call(min, hi), notNull)}, ${greatest})` }
      : { addLo: sql`coalesce(${filtered(call(max, lo), notNull)}, ${least})`, addHi: greatest };
  const range = rangeOf(ends, input, bool(input.monotone));
  const { name } = input.argument;
  return {
    tallies: endTallies(ends, {
      ...add,
      order,
      ofFacts: call(kind, col(name)),
      ofFact: col(name),
      ofHighest: call(kind, col(highest(name))),
    }),
    range,
    whenPresent: whenPresent(range, ends),
  };
}
