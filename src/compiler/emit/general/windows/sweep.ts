import { required } from '../../../../errors.js';
import { INPUT, OTHER } from '../../../ir/attributes.js';
import { BIGINT, BOOLEAN } from '../../../ir/types.js';
import { col, filtered, infix, over, sql, type Over, type Sql } from '../../../sql/expressions.js';
import { and, bool, cases, not, TRUE, when } from '../../../sql/logic.js';
import { between } from '../../range.js';
import { NamedColumns, qualify, type Working } from '../columns.js';
import { foldOf, withOneMore, type FoldOver, type Members } from '../members/members.js';
import { boolAnd, boolOr, extremeOf, type Clause } from '../merge.js';
import { BY_NUMBER, pairsOf } from '../pairs.js';
import { asRange, type CteRows, type SelectRows } from '../rows.js';
import { EARLIER_VALUES, positionsOf, type OrderedRows } from './positions.js';

/** How far a running total goes: up to the row's position, through it, or through its partition. */
export type Extent = 'before' | 'through' | 'whole';

/** A row's earliest position, or its latest. */
type End = 'is_first' | 'is_last';

const PARTITION = { partitionBy: [sql`input.part`] };
const BY_POSITION = { ...PARTITION, orderBy: [sql`input.position`] };

const WINDOWS: Readonly<Record<Extent, Over>> = {
  before: { ...BY_POSITION, frame: EARLIER_VALUES },
  through: BY_POSITION,
  whole: PARTITION,
};

export const [OPENS, CLOSES] = [sql`input.opens`, sql`input.closes`];

/** Makes an aggregate a running total of the events that pass. */
export const runningTotal =
  (condition: Sql, extent: Extent): Clause =>
  (aggregate) =>
    over(filtered(aggregate, condition), WINDOWS[extent]);

/**
 * Running totals over rows whose places are in doubt, without comparing all pairs. Each end of a row is an event. A row
 * and its alternatives *open* at their earliest position, and if every repair has one of them, they *close* at their
 * latest. What may precede a row has opened by its latest position; what must precede it has closed by its earliest.
 *
 *     a = [1, 2], b = [3, 6], c = [5, 7]: only a has closed before 3, and c has opened before 6. So b is 2nd or 3rd.
 *
 * Rules first ask for totals, and get SQL that can be read on the rows that `finish` then gives.
 */
export class Sweep {
  private readonly ofEvents = new NamedColumns();
  private readonly ofRows = new NamedColumns();
  private events: CteRows;

  constructor(private readonly input: OrderedRows) {
    const ends = positionsOf(input, input.value ? [input.value] : []);
    const ofRow = { ...BY_POSITION, partitionBy: [sql`input.part`, sql`input.own_id`] };
    const whole: Clause = (aggregate) =>
      over(aggregate, { ...ofRow, frame: sql`RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING` });
    const addsUpToOne = (total: Sql): Sql => infix(whole(filtered(total, sql`input.is_first`)), '=', 1);
    const place = over(sql`row_number()`, ofRow);
    const isCovered = addsUpToOne(sql`sum(input.weight)`);
    // As a member, a row has the hull of its alternatives' values.
    const cells = ends.cells.map(({ attribute, type }) => {
      const { lo, hi, unknown, notNull } = ends.range(attribute);
      const [least, greatest] = [
        extremeOf('min', type, lo, whole, true),
        extremeOf('max', type, hi, whole, true),
      ];
      const settled = and(boolAnd(ends.areFixed([attribute]), whole), addsUpToOne(sql`count(*)`));
      const range = {
        ...between(least, greatest, boolAnd(notNull, whole)),
        unknown: boolOr(unknown, whole),
        settled,
      };
      return { attribute, type, range };
    });
    this.events = ends
      .with({ cells })
      .addWorking({
        opens: sql`${place} = 1`,
        closes: and(infix(place, '=', whole(sql`count(*)`)), isCovered),
        is_covered: isCovered,
        earliest: whole(sql`min(input.position)`),
        latest: whole(sql`max(input.position)`),
      })
      .toCte(
        'events',
        'Where a row and its alternatives open, and where they close if one is in every repair.',
      );
  }

  /** Adds working columns to the events, for totals to read. */
  mark(comment: string, working: Working): void {
    this.events = this.events.addWorking(working).toCte('events', comment);
  }

  /** The number of events that pass `condition`, as of the row's earliest position or its latest. */
  count(end: End, condition: Sql, extent: Extent): Sql {
    return this.at(end, 'count', runningTotal(condition, extent)(sql`count(*)`));
  }

  /** The number of the row's partition. */
  partition(): Sql {
    return this.at('is_first', 'part', sql`input.part`);
  }

  /** Whether something holds of one of the row's own events. */
  holdsAt(end: End, condition: Sql): Sql {
    return this.at(end, 'holds', condition, BOOLEAN);
  }

  /** Whether the row is itself among those that have closed by its earliest position, or at all. */
  hasClosed(extent: 'through' | 'whole'): Sql {
    const isInTime = extent === 'whole' ? TRUE : sql`input.latest <= input.position`;
    return this.holdsAt('is_first', and(sql`input.is_covered`, isInTime));
  }

  /** The members of a frame from the start of the partition. The row itself counts as there, if it is in its frame. */
  members(extent: Extent): Members {
    const value = required(this.input.value);
    const [member, own] = [this.events.range(value), this.input.rows.range(value)];
    const { type } = this.events.cell(value);
    const running = (end: End, flag: Sql, ...[fold, of, where]: Parameters<FoldOver>): Sql => {
      const clause = runningTotal(and(flag, where?.(member) ?? TRUE), extent);
      const result = fold === 'min' || fold === 'max' ? type : fold.startsWith('bool') ? BOOLEAN : BIGINT;
      return this.at(end, fold, foldOf(fold, type, of(member), clause, true), result);
    };
    return {
      type,
      mayBeEmpty: bool(extent === 'before'),
      may: (fold, of, where) => running('is_last', OPENS, fold, of, where),
      must: (fold, of, where) => {
        const others = running('is_first', CLOSES, fold, of, where);
        if (extent === 'before') return others;
        return withOneMore(
          fold,
          others,
          when(and(not(this.hasClosed('through')), where?.(own) ?? TRUE), of(own)),
        );
      },
    };
  }

  /** A frame of which no member is certain but the row itself, and that only if `isMember`. */
  ownRow(isMember: boolean): Omit<Members, 'may'> {
    const cell = this.input.rows.cell(required(this.input.value));
    return {
      type: cell.type,
      mayBeEmpty: bool(!isMember),
      must(fold, of, where) {
        const condition = and(bool(isMember && fold !== 'squares'), where?.(asRange(cell)) ?? TRUE);
        const own = cases([[condition, of(asRange(cell))]]);
        return fold === 'count' ? sql`CAST(num_nonnulls(${own}) AS bigint)` : own;
      },
    };
  }

  finish(): SelectRows {
    const own = sql`input.own`;
    const ends = { is_first: sql`input.is_first`, is_last: sql`input.is_last` };
    const totals = this.events
      .select({ working: { own, ...ends, ...this.ofEvents.working } })
      .toCte('running', 'Running totals of what has opened, and of what has closed.')
      .select({ working: { own, ...this.ofRows.working }, groupBy: [own] })
      .toCte('running_by_row', "Each row's totals, from its two ends.");
    return pairsOf(this.input.rows, 'left', totals, BY_NUMBER).left.with({ isReal: false });
  }

  /** A value of the row's event at one of its ends. There is one such event, so `max` merely picks it. */
  private at(end: End, stem: string, value: Sql, type = BIGINT): Sql {
    const atEnd: Clause = (aggregate) => filtered(aggregate, col(INPUT, end));
    const picked = extremeOf('max', type, this.ofEvents.add([value], stem), atEnd, true);
    return qualify(OTHER, this.ofRows.add([picked], stem));
  }
}
