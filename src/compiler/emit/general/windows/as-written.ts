import type { Node } from '@pgsql/types';
import { required } from '../../../../errors.js';
import { attributesIn, attributesOf, INPUT, type Attribute } from '../../../ir/attributes.js';
import { argumentsOf } from '../../../ir/expressions.js';
import type { Frame, FrameEnd, Window } from '../../../ir/operators.js';
import { integer, typeCast } from '../../../parse/build.js';
import { integerIn } from '../../../parse/tree.js';
import { ordered, over, sql, star, verbatim, type Sql } from '../../../sql/expressions.js';
import { aliased } from '../../../sql/from.js';
import { and } from '../../../sql/logic.js';
import { select } from '../../../sql/queries.js';
import { Expressions } from '../expressions.js';
import { boolAnd, type Clause } from '../merge.js';
import type { CteRows, SelectRows } from '../rows.js';
import type { Order } from './positions.js';

/** The window function itself, run on the possible rows. It is right for a row if nothing that it sees is in doubt. */

export function frameClause({ mode, start, end, exclude }: Frame, expressions: Expressions): Sql {
  const bound = (at: FrameEnd, side: 'PRECEDING' | 'FOLLOWING'): Sql => {
    if ('offset' in at) return sql`${expressions.sql(at.offset)} ${verbatim(at.kind)}`;
    return verbatim(at.kind === 'UNBOUNDED' ? `UNBOUNDED ${side}` : at.kind);
  };
  const [first, last] = [bound(start, 'PRECEDING'), bound(end, 'FOLLOWING')];
  const rest = exclude ? sql`${last} EXCLUDE ${verbatim(exclude)}` : last;
  return sql`${verbatim(mode)} BETWEEN ${first} AND ${rest}`;
}

/** Rows in a window's order, and the OVER clause for any frame of them. */
export interface Sorted {
  readonly rows: SelectRows;
  readonly within: (frame: Frame, orderBy?: readonly Sql[]) => Clause;
}

/**
 * Ties must be broken alike in every repair, but more keys in the window's ORDER BY would change a row's peers. So the
 * rows come sorted by all of `total`, and Postgres leaves them so.
 */
export function sortedFor(window: Window, rows: CteRows, total: Order): Sorted {
  const valueOf = (attribute: Attribute): Sql => rows.range(attribute).lo;
  const keys = total.keys.map(({ attribute }) => valueOf(attribute));
  const listed = total.keys.map((key) => ordered(valueOf(key.attribute), key.descending, key.nullsFirst));
  const own = listed.slice(0, window.order.length);
  const partitionBy = total.partition.map((part) => rows.value(part));
  const ties = total.ties.map((tie) => rows.value(tie));
  // Postgres sorts a partition's column as the ORDER BY does, if it is in both.
  const parts = partitionBy.map((part) => own[keys.indexOf(part)] ?? part);
  const sorted = select({
    columns: [star()],
    from: rows.from,
    orderBy: [...parts, ...listed, ...ties, sql`input.own_id`],
  });
  const expressions = new Expressions(rows);
  return {
    rows: rows.with({ from: [aliased(sorted, INPUT)] }),
    within:
      (frame, orderBy = own) =>
      (windowed) =>
        over(windowed, { partitionBy, orderBy, frame: frameClause(frame, expressions) }),
  };
}

export const UNBOUNDED: FrameEnd = { kind: 'UNBOUNDED' };
const PARTITION: Frame = { mode: 'ROWS', start: UNBOUNDED, end: UNBOUNDED, exclude: undefined };

/** How many places after the row a lag or a lead reads, if that is a constant. */
export function shiftOf({ name, aggregation }: Window): number | undefined {
  const [, distance = integer(1)] = argumentsOf(aggregation.call);
  const places = name === 'lag' || name === 'lead' ? integerIn(distance) : undefined;
  return places && name === 'lag' ? -places : places;
}

/** The rows on which a row's value depends: its frame, and those that are counted on the way to it. */
function inSight(window: Window): Frame {
  const { name = '', frame } = window;
  const places = shiftOf(window);
  if (places !== undefined) {
    const offset = integer(Math.abs(places));
    return { ...PARTITION, start: { kind: 'PRECEDING', offset }, end: { kind: 'FOLLOWING', offset } };
  }
  // These, and a user's own function, may look beyond their frame.
  if (/^(lag|lead|ntile|)$/.test(name)) return PARTITION;
  if (frame.mode === 'RANGE') return frame;
  const atMostOne = (offset: Node): Node => ({
    MinMaxExpr: { op: 'IS_LEAST', args: [typeCast(offset, 'bigint'), integer(1)] },
  });
  const adjacent = (at: FrameEnd, side: FrameEnd['kind']): FrameEnd =>
    'offset' in at && at.kind === side ? { ...at, offset: atMostOne(at.offset) } : at;
  return {
    ...frame,
    start: adjacent(frame.start, 'FOLLOWING'),
    end: adjacent(frame.end, 'PRECEDING'),
    exclude: undefined,
  };
}

/** Adds the working columns `value` and `is_known`. */
export function asWritten(window: Window, { rows, within }: Sorted, total: Order): CteRows {
  const { aggregation, frame } = window;
  const isSure = and(rows.certain, rows.areFixed(attributesIn(aggregation.call)));
  const working = {
    value: within(frame)(new Expressions(rows).sql(required(aggregation.call))),
    is_known: and(
      boolAnd(rows.areFixed(attributesOf(total.keys)), within(PARTITION)),
      sql`${boolAnd(isSure, within(inSight(window)))} IS NOT FALSE`,
      // Of the arguments of nth_value, one is read in the row itself.
      rows.areFixed(attributesIn(argumentsOf(aggregation.call).slice(1))),
    ),
  };
  return rows
    .addWorking(working)
    .toCte('as_written', 'The function itself, and whether anything that it sees is in doubt.');
}
