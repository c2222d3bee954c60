import { required } from '../../../../errors.js';
import { infix, over, sql, type Sql } from '../../../sql/expressions.js';
import { and, not, or, when } from '../../../sql/logic.js';
import type { Range } from '../../range.js';
import { CLOSES, OPENS, runningTotal, type Sweep } from './sweep.js';

/** The window functions that depend only on a row's place. */

export const RANKING = ['row_number', 'rank', 'dense_rank', 'percent_rank', 'cume_dist', 'ntile'];

export type RankBounds = Pick<Range, 'lo' | 'hi'>;

const oneIf = (flag: Sql): Sql => sql`${flag}::integer`;

const opensEarlier = (sweep: Sweep): Sql =>
  oneIf(sweep.holdsAt('is_last', sql`input.earliest < input.position`));

/** At least 1 and the rows that must precede it; at most 1 and the other rows that may. */
export function rank(sweep: Sweep): RankBounds {
  return {
    lo: sql`1 + ${sweep.count('is_first', CLOSES, 'before')}`,
    hi: sql`1 + ${sweep.count('is_last', OPENS, 'before')} - ${opensEarlier(sweep)}`,
  };
}

/** The number of rows in the partition, or up to the row's last peer. The row itself counts as there. */
export function size(sweep: Sweep, extent: 'whole' | 'through'): RankBounds {
  return {
    lo: sql`${sweep.count('is_first', CLOSES, extent)} + ${oneIf(not(sweep.hasClosed(extent)))}`,
    hi: sweep.count('is_last', OPENS, extent),
  };
}

/**
 * The distinct values before a row. There are at least as many as certain rows have fixed ones, and at least one for each
 * stretch of certain rows whose ranges overlap. There are at most the fixed ones, and one more for each other row.
 */
function denseRank(sweep: Sweep): RankBounds {
  const isFixed = sql`input.earliest = input.latest`;
  const leads = (flag: Sql): Sql => {
    const number = over(sql`row_number()`, { partitionBy: [sql`input.position`, flag] });
    return and(flag, sql`${number} = 1`);
  };
  const upTo = (flag: Sql): Sql => runningTotal(flag, 'through')(sql`count(*)`);
  sweep.mark('The same, marking one event for each value and for each stretch of overlapping rows.', {
    is_sure_value: leads(and(CLOSES, isFixed)),
    is_possible_value: leads(and(OPENS, isFixed)),
    ends_stretch: and(leads(CLOSES), infix(upTo(and(OPENS, sql`input.is_covered`)), '=', upTo(CLOSES))),
  });
  const sure = [sql`input.is_sure_value`, sql`input.ends_stretch`].map((flag) =>
    sweep.count('is_first', flag, 'before'),
  );
  const isNewValue = or(sql`input.is_possible_value`, and(OPENS, not(isFixed)));
  const possible = sweep.count('is_last', isNewValue, 'before');
  return {
    lo: sql`1 + greatest(${sure}, least(${rank(sweep).lo} - 1, 1))`,
    hi: sql`1 + ${possible} - ${opensEarlier(sweep)}`,
  };
}

/** A row's tile grows with its number, and falls with the number of rows. The first tiles take the rows left over. */
function tile(number: Sql, rows: Sql, tiles: Sql): Sql {
  const [small, extra] = [sql`${rows} / ${tiles}`, sql`${rows} % ${tiles}`];
  const inLarge = sql`${extra} * (${small} + 1)`;
  const value = when(
    sql`${number} <= ${inLarge}`,
    sql`(${number} - 1) / (${small} + 1)`,
    sql`${extra} + (${number} - 1 - ${inLarge}) / ${small}`,
  );
  return sql`CAST(1 + ${value} AS integer)`;
}

/** `tiles` is the argument of ntile. */
export function rankingRule(name: string, sweep: Sweep, tiles: Sql | undefined): RankBounds {
  if (name === 'dense_rank') return denseRank(sweep);
  const place = name === 'cume_dist' ? size(sweep, 'through') : rank(sweep);
  if (name === 'rank' || name === 'row_number') return place;
  const rows = size(sweep, 'whole');
  const fewest = sql`greatest(${rows.lo}, ${place.hi})`;
  if (name === 'ntile')
    return { lo: tile(place.lo, rows.hi, required(tiles)), hi: tile(place.hi, fewest, required(tiles)) };
  const less = (count: Sql): Sql => (name === 'percent_rank' ? sql`${count} - 1` : count);
  const share = (part: Sql, whole: Sql): Sql =>
    sql`CAST(${less(part)} AS float8) / greatest(${less(whole)}, 1)`;
  return { lo: share(place.lo, rows.hi), hi: share(place.hi, fewest) };
}
