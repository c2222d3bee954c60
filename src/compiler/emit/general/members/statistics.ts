import type { AggregationKind } from '../../../ir/operators.js';
import type { ValueType } from '../../../ir/types.js';
import { hasValue, type Range } from '../../range.js';
import { nested, select } from '../../../sql/layout.js';
import { and, not, or, when } from '../../../sql/logic.js';
import {
  fewest,
  isSettled,
  isValued,
  most,
  type GroupMembers,
  type Members,
  type OfMember,
} from './members.js';
import { isUnruly, presenceOf } from './rules.js';

/** The aggregates that need more of a group's members than a few folds. */

type End = 'lo' | 'hi';

const isRequired = ({ certain, member }: GroupMembers): string => and(certain, member.notNull);

/** The least average takes the certain members, and the others from the lowest up for as long as that lowers it. */
export function average(members: GroupMembers, type: ValueType): Range {
  const end = (side: End): string => {
    const value = type.name === 'float8' ? `${members.member[side]}::float8` : members.member[side];
    const required = `FILTER (WHERE ${isRequired(members)})`;
    const plain = members.tally('avg', `avg(${value}) ${required}`);
    const total = members.tally('sum', `CAST(sum(${value}) ${required} AS ${type.sql})`);
    const others = members.tally(
      'optional',
      `array_agg(${value}) FILTER (WHERE ${and(not(isRequired(members)), hasValue(value))})`,
    );
    const over = `OVER (ORDER BY value${side === 'hi' ? ' DESC' : ''})`;
    const averages = select({
      columns: [
        `(coalesce(${total}, '0') + sum(value) ${over}) / (${fewest(members)} + count(*) ${over}) AS average`,
      ],
      from: [`unnest(${others}) AS optional (value)`],
    });
    const best = nested(
      select({
        columns: [`${side === 'lo' ? 'min' : 'max'}(average)`],
        from: [`${nested(averages)} AS taken`],
      }),
    );
    return when(`${others} IS NULL`, plain, `${side === 'lo' ? 'least' : 'greatest'}(${plain}, ${best})`);
  };
  const presence = presenceOf(members, type);
  return { ...presence, unknown: or(presence.unknown, isUnruly(members)), lo: end('lo'), hi: end('hi') };
}

export const SPREADS: readonly AggregationKind[] = ['var_samp', 'var_pop', 'stddev_samp', 'stddev_pop'];

/**
 * The root of the squared deviations is a distance, so moving the members by their radii changes it by no more
 * than the length of those. And a further member never lessens it. `exact` is the value where nothing is in doubt.
 */
export function spread(kind: AggregationKind, members: Members, type: ValueType, exact?: string): Range {
  const lost = kind.endsWith('samp') ? 1 : 0;
  const middle: OfMember = ({ lo, hi }) => `(CAST(${lo} AS ${type.sql}) + ${hi}) / 2`;
  const squaredRadius: OfMember = ({ lo, hi }) => `((CAST(${hi} AS ${type.sql}) - ${lo}) / 2) ^ 2`;
  const distances = (among: Members['may'], where?: OfMember): string[] =>
    [among('squares', middle, where), among('sum', squaredRadius, where)].map(
      (sum) => `coalesce(sqrt(${sum}), 0)`,
    );
  const [inner, outer] = [distances(members.must, isValued), distances(members.may)];
  const end = (distance: string, count: string, margin: string): string => {
    const variance = `(${distance}) ^ 2 / ${count}`;
    // The margin is for the rounding of the roots.
    const bound = `${kind.startsWith('var') ? variance : `sqrt(${variance})`} * ${margin}`;
    const bounded = when(`${most(members)} > ${lost}`, bound);
    return exact ? when(isSettled(members), exact, bounded) : bounded;
  };
  const presence = presenceOf(members, type);
  const notNull = lost === 0 ? presence.notNull : `${fewest(members)} > 1`;
  return {
    ...presence,
    unknown: or(presence.unknown, isUnruly(members)),
    notNull,
    reached: notNull,
    lo: end(`greatest(${inner.join(' - ')}, 0)`, `(${most(members)} - ${lost})`, '0.999999999'),
    hi: end(outer.join(' + '), `greatest(${fewest(members)} - ${lost}, 1)`, '1.000000001'),
  };
}

export interface Percentile {
  readonly isContinuous: boolean;
  /** SQL that is the same for all rows. */
  readonly fraction: string;
  readonly descending: boolean;
}

/**
 * A percentile grows with each member. For its least value the k lowest of the optional members are taken in, for
 * the best k. They and the certain members below them are the start of the sorted list of all.
 */
export function percentile(
  { isContinuous, fraction, descending }: Percentile,
  members: GroupMembers,
  type: ValueType,
): Range {
  const end = (side: End): string => {
    const value = isContinuous ? `CAST(${members.member[side]} AS ${type.sql})` : members.member[side];
    const required = isRequired(members);
    const sorted = (stem: string, item: string, where: string): string =>
      members.tally(
        stem,
        `array_agg(${item} ORDER BY ${value}${side === 'hi' ? ' DESC' : ''}) FILTER (WHERE ${where})`,
      );
    const name = `percentile_${isContinuous ? 'cont' : 'disc'}`;
    const plain = members.tally(
      name,
      `${name}(${fraction}) WITHIN GROUP (ORDER BY ${value}${descending ? ' DESC' : ''}) FILTER (WHERE ${required})`,
    );
    const [all, certain, flags] = [
      sorted('all', value, hasValue(value)),
      sorted('certain', value, required),
      sorted('is_certain', required, hasValue(value)),
    ];

    const count = `(${fewest(members)} + taken)`;
    const share = `CAST(${fraction} AS float8)`;
    const fromStart = isContinuous
      ? `1 + ${share} * (${count} - 1)`
      : `greatest(ceil(${share} * ${count}), 1)`;
    const position = descending === (side === 'hi') ? fromStart : `${count} + 1 - (${fromStart})`;
    const at = (round: string): string => {
      const index = `CAST(${round}(position) AS integer)`;
      return when(`${index} <= place`, `${all}[${index}]`, `${certain}[${index} - taken]`);
    };
    const result = isContinuous
      ? `${at('floor')} + (${at('ceil')} - ${at('floor')}) * (position - floor(position))`
      : at('floor');
    const optional = select({
      columns: ['place', 'row_number() OVER (ORDER BY place) AS taken'],
      from: [`unnest(array_positions(${flags}, false)) AS optional (place)`],
    });
    const best = select({
      columns: [`${result} AS result`],
      from: [
        `${nested(optional)} AS optional`,
        `CROSS JOIN LATERAL (SELECT ${position} AS position) AS wanted`,
      ],
      orderBy: [`1${side === 'hi' ? ' DESC NULLS LAST' : ''}`],
      tail: ['LIMIT 1'],
    });
    return when(
      `${fewest(members)} = ${most(members)}`,
      plain,
      `${side === 'lo' ? 'least' : 'greatest'}(${plain}, ${nested(best)})`,
    );
  };
  const presence = presenceOf(members, type);
  const unknown = or(presence.unknown, isContinuous ? isUnruly(members) : 'false');
  return { ...presence, unknown, lo: end('lo'), hi: end('hi') };
}
