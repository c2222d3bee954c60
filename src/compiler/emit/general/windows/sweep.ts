import { required } from '../../../../errors.js';
import { INPUT, OTHER, type Attribute } from '../../../ir/attributes.js';
import { BIGINT, BOOLEAN } from '../../../ir/types.js';
import { col, filtered, infix, over, sql, type Over, type Sql } from '../../../sql/expressions.js';
import { and, bool, cases, FALSE, not, TRUE, when } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import { isFixed, type Range } from '../../range.js';
import { foldOf, withOneMore, type Fold, type Members, type OfMember } from '../members/members.js';
import { boolAnd, boolOr, extremeOf, type Clause } from '../merge.js';
import { BY_NUMBER, pairsOf } from '../pairs.js';
import {
  asRange,
  cellFor,
  fromCte,
  toCte,
  withWorking,
  type CteRows,
  type SelectRows,
  type Working,
} from '../relation.js';
import { EARLIER_VALUES, positionsOf, type Order } from './positions.js';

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

/** Makes an aggregate a running total of the events that pass. */
export const runningTotal =
  (condition: Sql, extent: Extent): Clause =>
  (aggregate) =>
    over(filtered(aggregate, condition), WINDOWS[extent]);

/**
 * Running totals over rows whose places are in doubt, without comparing all pairs. A row and its alternatives
 * *open* at their earliest position, and if every repair has one of them, they *close* at their latest. What may
 * precede a row has opened by its latest position; what must precede it has closed by its earliest.
 */
export class Sweep {
  private readonly tallies: { name: string; end: End; fold: Fold; total: Sql }[] = [];
  private events: CteRows;

  /** `rows` are numbered as `own`. The members' values are those of `value`. */
  constructor(
    private readonly rows: CteRows,
    order: Order,
    breaksTies: boolean,
    private readonly value: Attribute | undefined,
    private readonly emission: Emission,
  ) {
    const ends = fromCte(positionsOf(rows, order, breaksTies, value ? [value] : [], emission));
    const ofRow = { ...BY_POSITION, partitionBy: [sql`input.part`, sql`input.own_id`] };
    const whole: Clause = (aggregate) =>
      over(aggregate, { ...ofRow, frame: sql`RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING` });
    const addsUpToOne = (total: Sql): Sql => infix(whole(filtered(total, sql`input.is_first`)), '=', 1);
    const place = over(sql`row_number()`, ofRow);
    const isCovered = addsUpToOne(sql`sum(input.weight)`);
    const cells = ends.cells.map((cell) => {
      const { lo, hi, unknown, notNull } = asRange(cell);
      const { type } = cell;
      const range: Range = {
        lo: extremeOf('min', type, lo, whole, true),
        hi: extremeOf('max', type, hi, whole, true),
        unknown: boolOr(unknown, whole),
        notNull: boolAnd(notNull, whole),
        ...{ reached: FALSE, gap: FALSE, tight: FALSE },
        settled: and(boolAnd(isFixed(asRange(cell), type), whole), addsUpToOne(sql`count(*)`)),
      };
      return { attribute: cell.attribute, type, range };
    });
    this.events = toCte(
      'events',
      'Where a row and its alternatives open, and where they close if one is in every repair.',
      withWorking(
        { ...ends, cells },
        {
          opens: sql`${place} = 1`,
          closes: and(infix(place, '=', whole(sql`count(*)`)), isCovered),
          is_covered: isCovered,
          earliest: whole(sql`min(input.position)`),
          latest: whole(sql`max(input.position)`),
        },
      ),
      emission,
    );
  }

  /** Adds working columns to the events, for tallies to read. */
  prepare(comment: string, working: Working): void {
    this.events = toCte('events', comment, withWorking(fromCte(this.events), working), this.emission);
  }

  /** The number of events that pass `condition`, as of the row's earliest position or its latest. */
  count(end: End, condition: Sql, extent: Extent): Sql {
    return this.tally(end, 'count', runningTotal(condition, extent)(sql`count(*)`));
  }

  /** The number of the row's partition. */
  partition(): Sql {
    return this.tally('is_first', 'count', sql`input.part`);
  }

  /** Whether something holds of the row's own events. */
  own(end: End, condition: Sql): Sql {
    return this.tally(end, 'bool_or', condition);
  }

  /** The members of a frame from the start of the partition. The row itself counts as there, if it is in its frame. */
  members(extent: Extent): Members {
    const value = required(this.value);
    const [event, row] = [cellFor(fromCte(this.events), value), cellFor(fromCte(this.rows), value)];
    const { type } = row;
    const running = (end: End, flag: Sql, fold: Fold, of: OfMember, where?: OfMember): Sql => {
      const member = asRange(event);
      const clause = runningTotal(and(flag, where?.(member) ?? TRUE), extent);
      return this.tally(end, fold, foldOf(fold, type, of(member), clause, true));
    };
    return {
      type,
      mayBeEmpty: bool(extent === 'before'),
      may: (fold, of, where) => running('is_last', sql`input.opens`, fold, of, where),
      must: (fold, of, where) => {
        const others = running('is_first', sql`input.closes`, fold, of, where);
        if (extent === 'before') return others;
        const isCounted = this.own('is_first', sql`input.is_covered AND input.latest <= input.position`);
        const own = when(and(not(isCounted), where?.(asRange(row)) ?? TRUE), of(asRange(row)));
        return withOneMore(fold, others, own);
      },
    };
  }

  /** A frame of which no member is certain but the row itself, and that only if `isMember`. */
  ownRow(isMember: boolean): Omit<Members, 'may'> {
    const row = cellFor(fromCte(this.rows), required(this.value));
    return {
      type: row.type,
      mayBeEmpty: bool(!isMember),
      must(fold, of, where) {
        const condition = and(bool(isMember), where?.(asRange(row)) ?? TRUE);
        const own = cases([[and(condition, bool(fold !== 'squares')), of(asRange(row))]]);
        return fold === 'count' ? sql`CAST(num_nonnulls(${own}) AS bigint)` : own;
      },
    };
  }

  /** The rows, on which the tallies that were asked for can be read. */
  finish(): SelectRows {
    const { emission, value, tallies } = this;
    const base = { from: fromCte(this.events).from, cells: [], certain: TRUE };
    const own = { own: sql`input.own`, is_first: sql`input.is_first`, is_last: sql`input.is_last` };
    const working = { ...own, ...Object.fromEntries(tallies.map(({ name, total }) => [name, total])) };
    const running = toCte(
      'running',
      'Running totals of what has opened, and of what has closed.',
      { ...base, working },
      emission,
    );

    const picked = tallies.map(({ name, end, fold }): [string, Sql] => {
      const isExtreme = value && (fold === 'min' || fold === 'max');
      const type = isExtreme ? cellFor(this.rows, value).type : fold.startsWith('bool') ? BOOLEAN : BIGINT;
      const atEnd: Clause = (aggregate) => filtered(aggregate, col(INPUT, end));
      return [name, extremeOf('max', type, col(INPUT, name), atEnd, true)];
    });
    const byRow = {
      ...base,
      from: fromCte(running).from,
      groupBy: [sql`input.own`],
      working: { own: sql`input.own`, ...Object.fromEntries(picked) },
    };
    const totals = toCte('running_by_row', "Each row's totals, from its two ends.", byRow, emission);
    const { left, from, where } = pairsOf([this.rows, totals], BY_NUMBER, true, emission);
    return { ...left, from, where, isReal: false };
  }

  private tally(end: End, fold: Fold, total: Sql): Sql {
    const known = this.tallies.find((tally) => tally.end === end && tally.total === total);
    const name = known?.name ?? `${fold}_${this.tallies.length + 1}`;
    if (!known) this.tallies.push({ name, end, fold, total });
    return col(OTHER, name);
  }
}
