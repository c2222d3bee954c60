import type { Node } from '@pgsql/types';
import { attributesIn, readsRange } from '../../../ir/attributes.js';
import { argumentsOf } from '../../../ir/expressions.js';
import { placesOf, runningFrame } from '../../../ir/frames.js';
import type { Frame, Window } from '../../../ir/operators.js';
import { flipped } from '../../../ir/tree.js';
import type { ValueType } from '../../../ir/types.js';
import { cast, NULL, sql } from '../../../sql/expressions.js';
import { toSql } from '../../../sql/from-parse-tree.js';
import { and, FALSE, not, when } from '../../../sql/logic.js';
import { between, either, exactly, exactlyIf, type Range } from '../../range.js';
import { Expressions } from '../expressions.js';
import { hull } from '../intervals/conditions.js';
import { LateralSteps } from '../intervals/steps.js';
import type { Members } from '../members/members.js';
import { FOLDABLE, rangesByFolds } from '../members/rules.js';
import type { CteRows, SelectRows } from '../rows.js';
import { inAnyFrame, overFrame, valueInFrame } from './any-frame.js';
import { asWritten, frameClause, shiftOf, sortedFor, type Sorted } from './as-written.js';
import { inExactOrder } from './exact-order.js';
import { overNeighbours, type BoundedFrame } from './neighbours.js';
import { withOrder, type Order, type OrderedRows } from './positions.js';
import { RANKING, rankingRule } from './ranks.js';
import { Sweep } from './sweep.js';

/** A window function's range, and the rows on which it can be read. */
interface Windowed {
  readonly range: Range;
  readonly rows: SelectRows;
  /** Those that the range needs already. */
  readonly steps?: LateralSteps;
}

/** Adds a window function's range to each row. Planning has made joins of those over a whole partition. */
export function emitWindow(window: Window, input: CteRows): CteRows {
  const { attribute } = window.aggregation;
  const type = input.emission.types.ofAttribute(attribute);
  // The first rule that applies is the sharpest.
  const found =
    ranking(window, input) ??
    lagOrLead(window, input, type) ??
    runningAggregate(window, input, type) ??
    boundedAggregate(window, input) ??
    anyFunction(window, input, type);
  const { range, rows, steps = new LateralSteps() } = found;
  // The new cell goes first, to hide one that a rule has left for the same attribute.
  return rows
    .with({ cells: [{ attribute, type, range: steps.named(range) }, ...rows.cells] })
    .join(...steps.joins)
    .keep(window.outputs)
    .toCte('windowed', 'The rows with the range of a window function.');
}

/** The rows, numbered, and with attributes for the window's order and for the `value` that it reads of each. */
function prepare(window: Window, input: CteRows, value?: Node): OrderedRows & { readonly fullOrder: Order } {
  const { name = '', frame } = window;
  const breaksTies = RANKING.includes(name)
    ? name === 'row_number' || name === 'ntile'
    : frame.mode === 'ROWS' || name === 'lag' || name === 'lead';
  const allKeys = [...window.order, ...window.inherited];
  const keyed = withOrder(input, { ...window, order: allKeys }, breaksTies, value);
  const hasNewCells = keyed.rows.cells.length > input.cells.length;
  const rows = hasNewCells ? keyed.rows.toCte('keyed', 'The rows with what the window reads.') : input;
  const { order } = keyed;
  // The order of a subquery below only breaks ties.
  const keys = breaksTies ? order.keys : order.keys.slice(0, window.order.length);
  return { rows: rows.numbered(), order: { ...order, keys }, fullOrder: order, value: keyed.value };
}

function ranking(window: Window, input: CteRows): Windowed | undefined {
  const { name = '', aggregation } = window;
  const args = argumentsOf(aggregation.call);
  if (!RANKING.includes(name) || attributesIn(args).length > 0) return undefined;
  const sweep = new Sweep(prepare(window, input));
  const { lo, hi } = rankingRule(name, sweep, args[0] && cast(toSql(args[0]), 'integer'));
  return { range: between(lo, hi), rows: sweep.finish() };
}

/** The value of some row that may be at that distance, or the default if there may be none. */
function lagOrLead(window: Window, input: CteRows, type: ValueType): Windowed | undefined {
  const { types, measures } = input.emission;
  const { attribute, argument, call } = window.aggregation;
  const [args, shift] = [argumentsOf(call), shiftOf(window)];
  const [value, , otherwise] = args;
  if (shift === undefined || !value || !args.every((arg) => types.find(arg))) return undefined;
  if (types.of(value).name !== type.name) return undefined;
  const frame = { start: shift, end: shift };
  const rows = overNeighbours(prepare(window, input, value), frame, { attribute, kind: 'any', argument });
  const { evaluator } = new Expressions(rows);
  const fallback = otherwise ? evaluator.range(measures.as(otherwise, type)) : exactly(cast(NULL, type.sql));
  const neighbour = rows.range(attribute);
  const mayLack = sql`${shift < 0 ? sql`other.sure_before` : sql`other.sure_after`} < ${Math.abs(shift)}`;
  const mayHave = sql`other.has_members`;
  const outcomes = [
    { may: mayHave, result: neighbour },
    { may: mayLack, result: fallback },
  ];
  const settled = when(mayLack, and(not(mayHave), fallback.settled ?? FALSE), neighbour.settled ?? FALSE);
  const range = { ...hull(outcomes, not(and(mayHave, mayLack)), type), tight: FALSE, gap: FALSE, settled };
  return { range, rows, steps: evaluator.steps };
}

/** A frame that runs to the end of its partition is a running one in the opposite order. */
function sweepFor(frame: Frame, ordered: OrderedRows): Sweep {
  const { order } = ordered;
  const reversed = { ...order, keys: order.keys.map(flipped), isReversed: true };
  return new Sweep(runningFrame(frame)?.isReversed ? { ...ordered, order: reversed } : ordered);
}

function runningAggregate(window: Window, input: CteRows, type: ValueType): Windowed | undefined {
  const { kind, argument, isDistinct } = window.aggregation;
  const running = runningFrame(window.frame);
  if (!running || !FOLDABLE.includes(kind) || isDistinct || input.emission.types.of(argument).isUnordered)
    return undefined;
  const sweep = sweepFor(window.frame, prepare(window, input, argument));
  return { range: rangesByFolds(kind, sweep.members(running.extent), type).range, rows: sweep.finish() };
}

function boundedAggregate(window: Window, input: CteRows): Windowed | undefined {
  const { aggregation } = window;
  const frame = boundedFrameOf(window, new Expressions(input));
  if (!frame || aggregation.kind === 'other') return undefined;
  const rows = overNeighbours(prepare(window, input, aggregation.argument), frame, aggregation);
  const range = rows.range(aggregation.attribute);
  // A neighbour may reach an end only in repairs that lack this row.
  return { range: { ...range, tight: and(range.tight, rows.certain) }, rows };
}

function boundedFrameOf({ frame, order }: Window, expressions: Expressions): BoundedFrame | undefined {
  const [start, end] = [placesOf(frame.start), placesOf(frame.end)];
  if (frame.exclude || frame.mode === 'GROUPS') return undefined;
  if (frame.mode === 'ROWS') return start === undefined || end === undefined ? undefined : { start, end };
  const isBounded = frame.start.kind !== 'UNBOUNDED' && frame.end.kind !== 'UNBOUNDED';
  return isBounded && order.length === 1 && !readsRange(order)
    ? { frame: frameClause(frame, expressions) }
    : undefined;
}

/** Postgres's own value where nothing that it depends on is in doubt. Elsewhere wide bounds, or none. */
function anyFunction(window: Window, input: CteRows, type: ValueType): Windowed {
  const { frame } = window;
  const prepared = prepare(window, input, valueInFrame(window, input.emission));
  const { order, fullOrder, value } = prepared;
  const sort = (rows: CteRows): Sorted => sortedFor(window, rows, fullOrder);
  const rows = asWritten(window, sort(prepared.rows), fullOrder);
  const [isKnown, known] = [sql`input.is_known`, sql`input.value`];
  if (!value) {
    input.emission.metOpaque = true;
    return { range: exactlyIf(isKnown, known), rows };
  }
  const bound = (members: Members): Range =>
    either(isKnown, exactly(known), overFrame(window, members, type));
  const running = runningFrame(frame);
  if (!running && !order.keys.some((key) => key.attribute.isRange)) {
    const { members, finish } = inExactOrder(frame, rows, value, sort);
    return { range: bound(members), rows: finish() };
  }
  const sweep = sweepFor(frame, { ...prepared, rows });
  const range = bound(running ? sweep.members(running.extent) : inAnyFrame(frame, sweep));
  return { range, rows: sweep.finish() };
}
