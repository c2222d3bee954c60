import type { AggregationKind } from '../../../ir/operators.js';
import type { ValueType } from '../../../ir/types.js';
import {
  call,
  cast,
  col,
  filtered,
  infix,
  ONE,
  ordered,
  over,
  sql,
  type Sql,
} from '../../../sql/expressions.js';
import { aliased, crossJoin, lateral } from '../../../sql/from.js';
import { and, FALSE, hasValue, not, or, when } from '../../../sql/logic.js';
import { as, select } from '../../../sql/queries.js';
import type { Range } from '../../range.js';
import {
  fewest,
  isSettled,
  isValued,
  most,
  type FoldOver,
  type GroupMembers,
  type Members,
  type OfMember,
} from './members.js';
import { mayMeetInfinity, presenceOf } from './rules.js';

/** The aggregates that need more of a group's members than a few folds. */

type End = 'lo' | 'hi';

const isRequired = ({ certain, member }: GroupMembers): Sql => and(certain, member.notNull);

const outermost = (side: End, a: Sql, b: Sql): Sql => call(side === 'lo' ? 'least' : 'greatest', a, b);

/** The least average takes the certain members, and the others from the lowest up for as long as that lowers it. */
export function average(members: GroupMembers, type: ValueType): Range {
  const end = (side: End): Sql => {
    const value = type.name === 'float8' ? sql`${members.member[side]}::float8` : members.member[side];
    const required = isRequired(members);
    const plain = members.tally('avg', filtered(sql`avg(${value})`, required));
    const total = members.tally('sum', cast(filtered(sql`sum(${value})`, required), type.sql));
    const isOptional = and(not(required), hasValue(value));
    const others = members.tally('optional', filtered(sql`array_agg(${value})`, isOptional));
    const inOrder = { orderBy: [ordered(col('value'), side === 'hi')] };
    const [sum, count] = [over(sql`sum(value)`, inOrder), over(sql`count(*)`, inOrder)];
    const averages = select({
      columns: [as(sql`(coalesce(${total}, '0') + ${sum}) / (${fewest(members)} + ${count})`, 'average')],
      from: [aliased(sql`unnest(${others})`, 'optional', ['value'])],
    });
    const best = select({
      columns: [side === 'lo' ? sql`min(average)` : sql`max(average)`],
      from: [aliased(averages, 'taken')],
    });
    return when(sql`${others} IS NULL`, plain, outermost(side, plain, best));
  };
  const presence = presenceOf(members, type);
  return {
    ...presence,
    unknown: or(presence.unknown, mayMeetInfinity(members)),
    lo: end('lo'),
    hi: end('hi'),
  };
}

export const SPREADS: readonly AggregationKind[] = ['var_samp', 'var_pop', 'stddev_samp', 'stddev_pop'];

/**
 * A variance or a standard deviation. The root of the summed squared deviations is the length of a vector. So as each
 * member moves by at most its radius from the middle of its range, that root changes by at most the length of the vector
 * of radii. And a further member never lessens it. `exact` is the value where nothing is in doubt.
 */
export function spread(kind: AggregationKind, members: Members, type: ValueType, exact?: Sql): Range {
  const lost = kind.endsWith('samp') ? 1 : 0;
  const middle: OfMember = ({ lo, hi }) => sql`(${cast(lo, type.sql)} + ${hi}) / 2`;
  const squaredRadius: OfMember = ({ lo, hi }) => sql`((${cast(hi, type.sql)} - ${lo}) / 2) ^ 2`;
  const root = (sum: Sql): Sql => sql`coalesce(sqrt(${sum}), 0)`;
  const distance = (among: FoldOver, sign: '+' | '-', where?: OfMember): Sql =>
    infix(root(among('squares', middle, where)), sign, root(among('sum', squaredRadius, where)));
  const [inner, outer] = [distance(members.must, '-', isValued), distance(members.may, '+')];
  const end = (length: Sql, count: Sql, margin: number): Sql => {
    const variance = sql`${length} ^ 2 / ${count}`;
    // The margin is for the rounding of the roots.
    const bound = infix(kind.startsWith('var') ? variance : sql`sqrt(${variance})`, '*', margin);
    const bounded = when(sql`${most(members)} > ${lost}`, bound);
    return exact ? when(isSettled(members), exact, bounded) : bounded;
  };
  const presence = presenceOf(members, type);
  const notNull = lost === 0 ? presence.notNull : sql`${fewest(members)} > 1`;
  return {
    ...presence,
    unknown: or(presence.unknown, mayMeetInfinity(members)),
    notNull,
    reached: notNull,
    lo: end(sql`greatest(${inner}, 0)`, sql`${most(members)} - ${lost}`, 0.999999999),
    hi: end(outer, sql`greatest(${fewest(members)} - ${lost}, 1)`, 1.000000001),
  };
}

/**
 * A percentile grows with each member. Its least value takes in the k lowest of the members that are not certain, and
 * the SQL tries each k. The sorted members are then those of `all` up to the k-th such `place`, and those of `certain` after it.
 */
export function percentile(
  name: AggregationKind,
  fraction: Sql,
  descending: boolean,
  members: GroupMembers,
  type: ValueType,
): Range {
  const isContinuous = name === 'percentile_cont';
  const end = (side: End): Sql => {
    const value = isContinuous ? cast(members.member[side], type.sql) : members.member[side];
    const required = isRequired(members);
    const sorted = (stem: string, item: Sql, where: Sql): Sql =>
      members.tally(stem, filtered(sql`array_agg(${item} ORDER BY ${ordered(value, side === 'hi')})`, where));
    const asWritten = sql`${call(name, fraction)} WITHIN GROUP (ORDER BY ${ordered(value, descending)})`;
    const plain = members.tally(name, filtered(asWritten, required));
    const all = sorted('all', value, hasValue(value));
    const certain = sorted('certain', value, required);
    const flags = sorted('is_certain', required, hasValue(value));

    const count = sql`${fewest(members)} + taken`;
    const share = cast(fraction, 'float8');
    const fromStart = isContinuous
      ? sql`1 + ${share} * (${count} - 1)`
      : sql`greatest(ceil(${share} * ${count}), 1)`;
    const position = descending === (side === 'hi') ? fromStart : sql`${count} + 1 - ${fromStart}`;
    const at = (round: 'floor' | 'ceil'): Sql => {
      const index = cast(call(round, col('position')), 'integer');
      return when(sql`${index} <= place`, sql`${all}[${index}]`, sql`${certain}[${index} - taken]`);
    };
    const result = isContinuous
      ? sql`${at('floor')} + (${at('ceil')} - ${at('floor')}) * (position - floor(position))`
      : at('floor');
    const optional = select({
      columns: ['place', as(over(sql`row_number()`, { orderBy: [col('place')] }), 'taken')],
      from: [aliased(sql`unnest(array_positions(${flags}, false))`, 'optional', ['place'])],
    });
    const wanted = select({ columns: [as(position, 'position')] });
    const best = select({
      columns: [as(result, 'result')],
      from: [aliased(optional, 'optional'), crossJoin(lateral(aliased(wanted, 'wanted')))],
      orderBy: [ordered(ONE, side === 'hi', false)],
      limit: ONE,
    });
    return when(sql`${fewest(members)} = ${most(members)}`, plain, outermost(side, plain, best));
  };
  const presence = presenceOf(members, type);
  const unknown = or(presence.unknown, isContinuous ? mayMeetInfinity(members) : FALSE);
  return { ...presence, unknown, lo: end('lo'), hi: end('hi') };
}
