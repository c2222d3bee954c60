import type { Range } from '../../range.js';
import { and, not, when } from '../../../sql/logic.js';
import type { Sweep } from './sweep.js';

/** The window functions that depend only on a row's place. */

export const RANKING = ['row_number', 'rank', 'dense_rank', 'percent_rank', 'cume_dist', 'ntile'];

export interface Ends {
  readonly lo: string;
  readonly hi: string;
}

export const between = ({ lo, hi }: Ends): Range => ({
  lo,
  hi,
  unknown: 'false',
  notNull: 'true',
  reached: 'true',
  gap: 'false',
  tight: 'false',
});

const opensEarlier = (sweep: Sweep): string =>
  `${sweep.own('is_last', 'input.earliest < input.position')}::integer`;

/** At least 1 and the rows that must precede it; at most 1 and the other rows that may. */
export function rank(sweep: Sweep): Ends {
  return {
    lo: `(1 + ${sweep.count('is_first', 'input.closes', 'before')})`,
    hi: `(1 + ${sweep.count('is_last', 'input.opens', 'before')} - ${opensEarlier(sweep)})`,
  };
}

/** The number of rows in the partition, or up to the row's last peer. The row itself counts as there. */
export function size(sweep: Sweep, extent: 'whole' | 'through'): Ends {
  const isCounted = sweep.own(
    'is_first',
    extent === 'whole' ? 'input.is_covered' : 'input.is_covered AND input.latest <= input.position',
  );
  return {
    lo: `(${sweep.count('is_first', 'input.closes', extent)} + ${not(isCounted)}::integer)`,
    hi: sweep.count('is_last', 'input.opens', extent),
  };
}

/**
 * Before a row there are at least as many values as there are fixed ones, or stretches of overlapping rows. There
 * are at most the fixed ones, and one for each other row.
 */
function denseRank(sweep: Sweep): Ends {
  const isFixed = 'input.earliest = input.latest';
  const leads = (flag: string): string =>
    and(flag, `row_number() OVER (PARTITION BY input.position, ${flag}) = 1`);
  const upTo = (flag: string): string =>
    `count(*) FILTER (WHERE ${flag}) OVER (PARTITION BY input.part ORDER BY input.position)`;
  sweep.prepare('The same, marking one event for each value and for each stretch of overlapping rows.', {
    is_sure_value: leads(and('input.closes', isFixed)),
    is_possible_value: leads(and('input.opens', isFixed)),
    ends_stretch: and(
      leads('input.closes'),
      `${upTo('input.opens AND input.is_covered')} = ${upTo('input.closes')}`,
    ),
  });
  const sure = ['input.is_sure_value', 'input.ends_stretch'].map((flag) =>
    sweep.count('is_first', flag, 'before'),
  );
  const possible = sweep.count(
    'is_last',
    `input.is_possible_value OR input.opens AND NOT ${isFixed}`,
    'before',
  );
  return {
    lo: `(1 + greatest(${sure.join(', ')}, least(${rank(sweep).lo} - 1, 1)))`,
    hi: `(1 + ${possible} - ${opensEarlier(sweep)})`,
  };
}

/** A row's tile grows with its number, and falls with the number of rows. The first tiles take the rows left over. */
function tile(number: string, rows: string, tiles: string): string {
  const [small, extra] = [`(${rows} / ${tiles})`, `(${rows} % ${tiles})`];
  const inLarge = `${extra} * (${small} + 1)`;
  const value = when(
    `${number} <= ${inLarge}`,
    `(${number} - 1) / (${small} + 1)`,
    `${extra} + (${number} - 1 - ${inLarge}) / ${small}`,
  );
  return `CAST(1 + ${value} AS integer)`;
}

/** `argument` is that of ntile. */
export function rankingRule(name: string, sweep: Sweep, argument: string): Ends {
  if (name === 'dense_rank') return denseRank(sweep);
  const place = name === 'cume_dist' ? size(sweep, 'through') : rank(sweep);
  if (name === 'rank' || name === 'row_number') return place;
  const rows = size(sweep, 'whole');
  const fewest = `greatest(${rows.lo}, ${place.hi})`;
  if (name === 'ntile')
    return { lo: tile(place.lo, rows.hi, argument), hi: tile(place.hi, fewest, argument) };
  const less = name === 'percent_rank' ? ' - 1' : '';
  const share = (part: string, whole: string): string =>
    `CAST(${part}${less} AS float8) / greatest(${whole}${less}, 1)`;
  return { lo: share(place.lo, rows.hi), hi: share(place.hi, fewest) };
}
