import type { AggregationKind } from '../../../ir/operators.js';
import { isUnbounded, type ValueType } from '../../../ir/types.js';
import { call, cast, infix, NULL, quoted, sql, type Sql } from '../../../sql/expressions.js';
import { and, FALSE, holds, not, or, when } from '../../../sql/logic.js';
import { between, type Range } from '../../range.js';
import { withZero } from '../../star/aggregates/rule.js';
import { hasInfiniteEnd } from '../intervals/arithmetic.js';
import { fewest, isSettled, isValued, most, type Members, type OfMember } from './members.js';

/** The rules for aggregates of ranges, and of rows that may be absent. They take the members to be independent. */

/** The aggregates whose ranges a few folds give, and which can therefore be running totals. */
export const FOLDABLE: readonly AggregationKind[] = [
  'count',
  'sum',
  'avg',
  'min',
  'max',
  'bool_and',
  'bool_or',
];

export interface AggregateRanges {
  readonly range: Range;
  readonly zeroed?: Range | undefined;
}

// Untyped, this is the zero of a number, of money and of an interval.
const ZERO = quoted('0');

const low: OfMember = ({ lo }) => lo;
const high: OfMember = ({ hi }) => hi;

/** Whether there is some member in every repair, and whichever it is, it has a value. */
const hasOneValue = (members: Members): Sql =>
  and(holds(members.may('bool_and', isValued)), not(members.mayBeEmpty));

/** The flags of any aggregate that has a value just when some member has. */
export function presenceOf(members: Members, type: ValueType): Omit<Range, 'lo' | 'hi'> {
  const hasOne = hasOneValue(members);
  const range = between(NULL, NULL, or(sql`${fewest(members)} > 0`, hasOne));
  const unknown = holds(members.may('bool_or', (member) => member.unknown));
  return { ...range, unknown, settled: type.name === 'interval' ? isSettled(members) : undefined };
}

/** Whether a member may be infinite or NaN while something is in doubt. Arithmetic is then not monotone. */
export function mayMeetInfinity(members: Members): Sql {
  if (!isUnbounded(members.type)) return FALSE;
  return and(holds(members.may('bool_or', hasInfiniteEnd)), not(isSettled(members)));
}

export function rangesByFolds(kind: AggregationKind, members: Members, type: ValueType): AggregateRanges {
  if (kind === 'count') return count(members);
  const presence = presenceOf(members, type);
  if (kind !== 'sum' && kind !== 'avg') {
    const { lo, hi } = extremum(kind === 'min' || kind === 'bool_and', members);
    // The max of a varchar is a text.
    const typed = (end: Sql): Sql => (members.type.name === type.name ? end : cast(end, type.sql));
    return { range: { ...presence, lo: typed(lo), hi: typed(hi) } };
  }

  const unknown = or(presence.unknown, mayMeetInfinity(members));
  const [lo, hi] = [sumEnd('lo', members, type), sumEnd('hi', members, type)];
  if (kind === 'avg') return { range: { ...presence, unknown, ...average(lo, hi, members, type) } };
  const range = { ...presence, unknown, lo, hi };
  return { range, zeroed: withZero({ ...range, notNull: sql`${fewest(members)} > 0` }, ZERO, FALSE) };
}

function count(members: Members): AggregateRanges {
  const zeroed = between(fewest(members), most(members));
  const lo = when(hasOneValue(members), sql`greatest(${zeroed.lo}, 1)`, zeroed.lo);
  return { range: { ...zeroed, lo }, zeroed };
}

/** The least sum takes each certain member at its lowest, and each other one that can be negative. */
function sumEnd(end: 'lo' | 'hi', members: Members, type: ValueType): Sql {
  const [value, helps, hinders, nearest] =
    end === 'lo' ? ([low, '<', '>=', 'min'] as const) : ([high, '>', '<=', 'max'] as const);
  const term: OfMember = (member) => (type.name === 'float8' ? sql`${value(member)}::float8` : value(member));
  const optional = members.may('sum', term, (member) => infix(value(member), helps, ZERO));
  const required = members.must('sum', term, (member) =>
    and(member.notNull, infix(value(member), hinders, ZERO)),
  );
  // If no member is certain and none helps, a sum that is not NULL still needs one.
  const single = members.may(nearest, value);
  return cast(sql`coalesce(${optional} + ${required}, ${optional}, ${required}, ${single})`, type.sql);
}

/** An average lies between the members, and between the quotients of the sum's and the count's ends. */
function average(lo: Sql, hi: Sql, members: Members, type: ValueType): Pick<Range, 'lo' | 'hi'> {
  const [few, many] = [sql`greatest(${fewest(members)}, 1)`, sql`greatest(${most(members)}, 1)`];
  const end = (sum: Sql, outer: string, inner: string, member: Sql): Sql => {
    const [byFew, byMany] = [sql`${sum} / ${few}`, sql`${sum} / ${many}`];
    const widest = call(inner, call(outer, byFew, byMany), cast(member, type.sql));
    return when(sql`${few} = ${many}`, byMany, widest);
  };
  return {
    lo: end(lo, 'least', 'greatest', members.may('min', low)),
    hi: end(hi, 'greatest', 'least', members.may('max', high)),
  };
}

/** A minimum is at least the lowest value of any member, and at most the highest of a certain one. */
function extremum(isMinimum: boolean, members: Members): Pick<Range, 'lo' | 'hi'> {
  const [lo, hi] = [members.may('min', low), members.may('max', high)];
  return isMinimum
    ? { lo, hi: sql`coalesce(${members.must('min', high, isValued)}, ${hi})` }
    : { lo: sql`coalesce(${members.must('max', low, isValued)}, ${lo})`, hi };
}
