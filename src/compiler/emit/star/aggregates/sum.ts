import type { ValueType } from '../../../ir/types.js';
import { and, holds, not, or } from '../../../sql/logic.js';
import { endsOf, endTallies, folded, highest, SETTLED, type Ends, type Tally } from '../tally.js';
import {
  castTo,
  INDEPENDENT,
  inGroup,
  rangeOf,
  whenPresent,
  withZero,
  type AggregateInput,
  type AggregateRule,
} from './rule.js';

// Untyped, this is the zero of a number, of money and of an interval.
const ZERO = "'0'";

/**
 * The least sum takes each certain part at its lowest, and each other part that can be negative. When all
 * parts have one sign, the repair that keeps the most facts and the one that keeps the fewest reach the ends.
 */
export function sumRule(input: AggregateInput): AggregateRule {
  const { name, argument, type, monotone, mayBeInfinite } = input;
  const ends = endsOf(name);
  const { tallies, least, greatest } = extremes(name, argument.name, type);
  const reachesEnds = and(
    String(monotone),
    or(holds(`${least} >= ${ZERO}`), holds(`${greatest} <= ${ZERO}`)),
  );
  // Infinity and -Infinity add up to NaN, which Postgres sorts above both.
  const mayCancel = holds(`${least} = '-Infinity' AND ${greatest} >= 'Infinity'`);
  const unknown = mayBeInfinite ? and(mayCancel, not(inGroup(SETTLED.name))) : 'false';
  const range = { ...castTo(type, rangeOf(ends, input, reachesEnds)), unknown };
  return {
    tallies: [...sumTallies(ends, argument.name), ...tallies, ...(mayBeInfinite ? [SETTLED] : [])],
    range,
    whenPresent: whenPresent(range, ends),
    zeroed: withZero(range, ZERO, or(INDEPENDENT, reachesEnds)),
  };
}

/** `cast` is put after each value that is added. */
export function sumTallies(ends: Ends, argument: string, cast = ''): Tally[] {
  const { lo, hi, notNull } = ends;
  // If no part is certain and none helps, a sum that is not NULL still needs one.
  return endTallies(ends, {
    ofFacts: `sum(${argument}${cast})`,
    ofFact: argument + cast,
    ofHighest: `sum(${highest(argument)}${cast})`,
    addLo: `coalesce(sum(${lo}) FILTER (WHERE ${notNull} OR ${lo} < ${ZERO}), min(${lo}))`,
    addHi: `coalesce(sum(${hi}) FILTER (WHERE ${notNull} OR ${hi} > ${ZERO}), max(${hi}))`,
  });
}

/** The least and the greatest of the parts that a sum is made of. */
export function extremes(
  name: string,
  argument: string,
  type: ValueType,
  cast = '',
): { tallies: Tally[]; least: string; greatest: string } {
  const tallies = Object.entries({ min: argument, max: highest(argument) }).map(([fold, end]) => ({
    ...folded(`${name}_${fold}`, fold, `sum(${argument}${cast})`, `${fold}(${argument}${cast})`),
    ofSteady: `${fold}(${end}${cast})`,
    ofSubtotals: `sum(${name}_${fold})`,
  }));
  const typed = (fold: string): string => `CAST(${inGroup(`${name}_${fold}`)} AS ${type.sql})`;
  return { tallies, least: typed('min'), greatest: typed('max') };
}
