import type { ValueType } from '../../../ir/types.js';
import { call, cast, col, filtered, quoted, sql, type Sql } from '../../../sql/expressions.js';
import { and, bool, FALSE, holds, not, or } from '../../../sql/logic.js';
import { endColumns, endsOf, endTallies, folded, highest, SETTLED, type Ends, type Tally } from '../tally.js';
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
const ZERO = quoted('0');

/**
 * The least sum takes each certain part at its lowest, and each other part that can be negative. When all
 * parts have one sign, the repair that keeps the most facts and the one that keeps the fewest reach the ends.
 */
export function sumRule(input: AggregateInput): AggregateRule {
  const { name, argument, type, monotone, mayBeInfinite } = input;
  const ends = endsOf(name);
  const { tallies, least, greatest } = extremes(name, argument.name, type);
  const reachesEnds = and(
    bool(monotone),
    or(holds(sql`${least} >= ${ZERO}`), holds(sql`${greatest} <= ${ZERO}`)),
  );
  // Infinity and -Infinity add up to NaN, which Postgres sorts above both.
  const mayCancel = holds(and(sql`${least} = '-Infinity'`, sql`${greatest} >= 'Infinity'`));
  const unknown = mayBeInfinite ? and(mayCancel, not(inGroup(SETTLED.name))) : FALSE;
  const range = { ...castTo(type, rangeOf(ends, input, reachesEnds)), unknown };
  return {
    tallies: [...sumTallies(ends, argument.name), ...tallies, ...(mayBeInfinite ? [SETTLED] : [])],
    range,
    whenPresent: whenPresent(range, ends),
    zeroed: withZero(range, ZERO, or(INDEPENDENT, reachesEnds)),
  };
}

/** What is added for a value of the argument. */
type Term = (argument: Sql) => Sql;

const itself: Term = (argument) => argument;

export function sumTallies(ends: Ends, argument: string, term = itself): Tally[] {
  const { lo, hi, notNull } = endColumns(ends);
  const total = (end: Sql, helps: Sql): Sql => filtered(sql`sum(${end})`, or(notNull, helps));
  // If no part is certain and none helps, a sum that is not NULL still needs one.
  return endTallies(ends, {
    ofFacts: sql`sum(${term(col(argument))})`,
    ofFact: term(col(argument)),
    ofHighest: sql`sum(${term(col(highest(argument)))})`,
    addLo: sql`coalesce(${total(lo, sql`${lo} < ${ZERO}`)}, min(${lo}))`,
    addHi: sql`coalesce(${total(hi, sql`${hi} > ${ZERO}`)}, max(${hi}))`,
  });
}

/** The least and the greatest of the parts that a sum is made of. */
export function extremes(
  name: string,
  argument: string,
  type: ValueType,
  term = itself,
): { tallies: Tally[]; least: Sql; greatest: Sql } {
  const value = term(col(argument));
  const tallies = Object.entries({ min: argument, max: highest(argument) }).map(([fold, end]) => ({
    ...folded(`${name}_${fold}`, fold, sql`sum(${value})`, call(fold, value)),
    ofSteady: call(fold, term(col(end))),
    ofSubtotals: sql`sum(${col(`${name}_${fold}`)})`,
  }));
  const typed = (fold: string): Sql => cast(inGroup(`${name}_${fold}`), type.sql);
  return { tallies, least: typed('min'), greatest: typed('max') };
}
