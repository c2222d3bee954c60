import { required } from '../../../faults.js';
import type { Attribute } from '../../../ir/attributes.js';
import { BIGINT, BOOLEAN } from '../../../ir/types.js';
import type { Emission } from '../../emission.js';
import { isFixed, type Range } from '../../range.js';
import { and, not, when } from '../../../sql/logic.js';
import { foldOf, withOneMore, type Fold, type Members, type OfMember } from '../members/members.js';
import { all, extremeOf, some } from '../merge.js';
import { pairsOf } from '../pairs.js';
import { cellOf, rangeOf, read, store, withWorking, type Relation, type Rows } from '../relation.js';
import { positionsOf, type Order } from './positions.js';

/** How far a running total goes: up to the row's position, through it, or through its partition. */
export type Extent = 'before' | 'through' | 'whole';

const FRAMES: Readonly<Record<Extent, string>> = {
  before: ' ORDER BY input.position RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING',
  through: ' ORDER BY input.position',
  whole: '',
};

/**
 * Running totals over rows whose places are in doubt, without comparing all pairs. A row and its alternatives
 * *open* at their earliest position, and if every repair has one of them, they *close* at their latest. What may
 * precede a row has opened by its latest position; what must precede it has closed by its earliest.
 */
export class Sweep {
  private readonly tallies = new Map<string, { name: string; end: 'is_first' | 'is_last'; fold: Fold }>();
  private events: Relation;

  /** `rows` are numbered as `own`. The members' values are those of `value`. */
  constructor(
    private readonly rows: Relation,
    order: Order,
    breaksTies: boolean,
    private readonly value: Attribute | undefined,
    private readonly emission: Emission,
  ) {
    const ends = read(positionsOf(rows, order, breaksTies, value ? [value] : [], emission));
    const whole =
      ' OVER (PARTITION BY input.part, input.own_id ORDER BY input.position RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)';
    const place = 'row_number() OVER (PARTITION BY input.part, input.own_id ORDER BY input.position)';
    const isCovered = `sum(input.weight) FILTER (WHERE input.is_first)${whole} = 1`;
    const cells = ends.cells.map((cell) => {
      const { lo, hi, unknown, notNull } = rangeOf(cell);
      const { type } = cell;
      const range: Range = {
        lo: extremeOf('min', type, lo, whole, true),
        hi: extremeOf('max', type, hi, whole, true),
        unknown: some(unknown, whole),
        notNull: all(notNull, whole),
        ...{ reached: 'false', gap: 'false', tight: 'false' },
        settled: and(
          all(isFixed(rangeOf(cell), type), whole),
          `count(*) FILTER (WHERE input.is_first)${whole} = 1`,
        ),
      };
      return { attribute: cell.attribute, type, range };
    });
    this.events = store(
      'events',
      'Where a row and its alternatives open, and where they close if one is in every repair.',
      withWorking(
        { ...ends, cells },
        {
          opens: `${place} = 1`,
          closes: and(`${place} = count(*)${whole}`, isCovered),
          is_covered: isCovered,
          earliest: `min(input.position)${whole}`,
          latest: `max(input.position)${whole}`,
        },
      ),
      emission,
    );
  }

  /** Adds working columns to the events, for tallies to read. */
  prepare(comment: string, working: Readonly<Record<string, string>>): void {
    this.events = store('events', comment, withWorking(read(this.events), working), this.emission);
  }

  /** The number of events that pass `condition`, as of the row's earliest position or its latest. */
  count(end: 'is_first' | 'is_last', condition: string, extent: Extent): string {
    return this.tally(
      end,
      'count',
      `count(*) FILTER (WHERE ${condition}) OVER (PARTITION BY input.part${FRAMES[extent]})`,
    );
  }

  /** The number of the row's partition. */
  partition(): string {
    return this.tally('is_first', 'count', 'input.part');
  }

  /** Whether something holds of the row's own events. */
  own(end: 'is_first' | 'is_last', condition: string): string {
    return this.tally(end, 'bool_or', condition);
  }

  /** The members of a frame from the start of the partition. The row itself counts as there, if it is in its frame. */
  members(extent: Extent): Members {
    const value = required(this.value);
    const [event, row] = [cellOf(read(this.events), value), cellOf(read(this.rows), value)];
    const { type } = row;
    const running = (
      end: 'is_first' | 'is_last',
      flag: string,
      fold: Fold,
      of: OfMember,
      where?: OfMember,
    ): string => {
      const member = rangeOf(event);
      const clause = ` FILTER (WHERE ${and(flag, where?.(member) ?? 'true')}) OVER (PARTITION BY input.part${FRAMES[extent]})`;
      return this.tally(end, fold, foldOf(fold, type, of(member), clause, true));
    };
    return {
      type,
      mayBeEmpty: String(extent === 'before'),
      may: (fold, of, where) => running('is_last', 'input.opens', fold, of, where),
      must: (fold, of, where) => {
        const others = running('is_first', 'input.closes', fold, of, where);
        if (extent === 'before') return others;
        const isCounted = this.own('is_first', 'input.is_covered AND input.latest <= input.position');
        const own = when(and(not(isCounted), where?.(rangeOf(row)) ?? 'true'), of(rangeOf(row)));
        return withOneMore(fold, others, own);
      },
    };
  }

  /** A frame of which no member is certain but the row itself, and that only if `isMember`. */
  ownRow(isMember: boolean): Omit<Members, 'may'> {
    const row = cellOf(read(this.rows), required(this.value));
    return {
      type: row.type,
      mayBeEmpty: String(!isMember),
      must(fold, of, where) {
        const condition = and(String(isMember), where?.(rangeOf(row)) ?? 'true');
        const own = `CASE WHEN ${and(condition, String(fold !== 'squares'))} THEN ${of(rangeOf(row))} END`;
        return fold === 'count' ? `CAST(num_nonnulls(${own}) AS bigint)` : own;
      },
    };
  }

  /** The rows, on which the tallies that were asked for can be read. */
  finish(): Rows {
    const { emission, value } = this;
    const tallies = [...this.tallies];
    const base = { from: read(this.events).from, cells: [], certain: 'true' };
    const own = { own: 'input.own', is_first: 'input.is_first', is_last: 'input.is_last' };
    const working = {
      ...own,
      ...Object.fromEntries(tallies.map(([sql, { name }]) => [name, sql.replace(/^\w+ /, '')])),
    };
    const running = store(
      'running',
      'Running totals of what has opened, and of what has closed.',
      { ...base, working },
      emission,
    );

    const picked = tallies.map(([, { name, end, fold }]): [string, string] => {
      const isExtreme = value && (fold === 'min' || fold === 'max');
      const type = isExtreme ? cellOf(this.rows, value).type : fold.startsWith('bool') ? BOOLEAN : BIGINT;
      return [name, extremeOf('max', type, `input.${name}`, ` FILTER (WHERE input.${end})`, true)];
    });
    const byRow = {
      ...base,
      from: read(running).from,
      groupBy: ['input.own'],
      working: { own: 'input.own', ...Object.fromEntries(picked) },
    };
    const totals = store('running_by_row', "Each row's totals, from its two ends.", byRow, emission);
    const { left, from, where } = pairsOf(
      [this.rows, totals],
      { equalities: ['input.own = other.own'] },
      true,
      emission,
    );
    return { ...left, from, where, isReal: false };
  }

  private tally(end: 'is_first' | 'is_last', fold: Fold, sql: string): string {
    const key = `${end} ${sql}`;
    if (!this.tallies.has(key))
      this.tallies.set(key, { name: `${fold}_${this.tallies.size + 1}`, end, fold });
    return `other.${this.tallies.get(key)?.name}`;
  }
}
