import type { Node } from '@pgsql/types';
import { required } from '../../../../errors.js';
import { attributesIn, readsRange, type Attribute } from '../../../ir/attributes.js';
import { argumentsOf } from '../../../ir/expressions.js';
import { placesOf, runningFrame } from '../../../ir/frames.js';
import type { Window } from '../../../ir/operators.js';
import { flipped } from '../../../ir/tree.js';
import { integerIn } from '../../../parse/tree.js';
import { cast, NULL, sql } from '../../../sql/expressions.js';
import { and, FALSE, not, when } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import { either, exactly, exactlyIf, type Range } from '../../range.js';
import { Expressions } from '../expressions.js';
import { hull } from '../intervals/conditions.js';
import { LateralSteps } from '../intervals/steps.js';
import type { Members } from '../members/members.js';
import { FOLDABLE, rangesByFolds } from '../members/rules.js';
import {
  asRange,
  cellFor,
  fromCte,
  keepOnly,
  numberRows,
  toCte,
  withJoins,
  type CteRows,
  type SelectRows,
} from '../relation.js';
import { inAnyFrame, overFrame, valueInFrame } from './any-frame.js';
import { asWritten, frameClause, sortedFor, type Sorted } from './as-written.js';
import { inExactOrder } from './exact-order.js';
import { overNeighbours, type BoundedFrame } from './neighbours.js';
import { withOrder, type Order } from './positions.js';
import { between, RANKING, rankingRule } from './ranks.js';
import { Sweep } from './sweep.js';

/** Adds a window function's range to each row. Planning has made joins of those over a whole partition. */
export function emitWindow(window: Window, input: CteRows, emission: Emission): CteRows {
  const { aggregation, name = '', frame, outputs } = window;
  const { attribute, kind, argument, call, isDistinct } = aggregation;
  const type = emission.types.ofAttribute(attribute);
  const args = argumentsOf(call);
  const countsRows = RANKING.includes(name)
    ? name === 'row_number' || name === 'ntile'
    : frame.mode === 'ROWS' || name === 'lag' || name === 'lead';
  const prepared = (
    values: readonly Node[],
  ): { rows: CteRows; order: Order; total: Order; value?: Attribute } => {
    const ranking = { ...window, order: [...window.order, ...window.inherited] };
    const {
      rows,
      order: total,
      values: [value],
    } = withOrder(fromCte(input), ranking, values, emission);
    const keyed =
      rows.cells.length > input.cells.length
        ? toCte('keyed', 'The rows with what the window reads.', rows, emission)
        : input;
    const order = countsRows ? total : { ...total, keys: total.keys.slice(0, window.order.length) };
    return { order, total, value, rows: numberRows(keyed, 'own', emission) };
  };
  const finish = (rows: SelectRows, range: Range, steps = new LateralSteps()): CteRows => {
    const cell = { attribute, type, range: steps.settle(range) };
    const cells = [...rows.cells.filter((each) => each.attribute.id !== attribute.id), cell];
    const result = withJoins({ ...rows, cells }, ...steps.joins);
    return toCte(
      'windowed',
      'The rows with the range of a window function.',
      keepOnly(result, outputs),
      emission,
    );
  };

  if (RANKING.includes(name) && attributesIn(args).length === 0) {
    const { rows, order } = prepared([]);
    const sweep = new Sweep(rows, order, countsRows, undefined, emission);
    const tiles = args[0] && cast(new Expressions(fromCte(rows), emission).sql(args[0]), 'integer');
    const ends = rankingRule(name, sweep, tiles);
    return finish(sweep.finish(), between(ends));
  }

  const distance = args[1] ? integerIn(args[1]) : 1;
  if (
    (name === 'lag' || name === 'lead') &&
    distance !== undefined &&
    args.every((arg) => emission.types.find(arg)) &&
    emission.types.of(required(args[0])).name === type.name
  ) {
    const { rows, order, value } = prepared([required(args[0])]);
    const shift = name === 'lag' ? -distance : distance;
    const found = overNeighbours(
      rows,
      order,
      { start: shift, end: shift },
      { attribute, kind: 'any', argument, value: required(value) },
      emission,
    );
    const { evaluator } = new Expressions(found, emission);
    const fallback = args[2]
      ? evaluator.range(emission.measures.as(args[2], type))
      : exactly(cast(NULL, type.sql));
    emission.metOpaque ||= evaluator.metOpaque;
    const neighbour = asRange(cellFor(found, attribute));
    const sureRows = shift < 0 ? sql`other.sure_before` : sql`other.sure_after`;
    const mayLack = sql`${sureRows} < ${Math.abs(shift)}`;
    const mayHave = sql`other.has_members`;
    const ways = [
      { may: mayHave, result: neighbour },
      { may: mayLack, result: fallback },
    ];
    const range = {
      ...hull(ways, not(and(mayHave, mayLack)), type),
      tight: FALSE,
      gap: FALSE,
      settled: when(mayLack, and(not(mayHave), fallback.settled ?? FALSE), neighbour.settled ?? FALSE),
    };
    return finish(found, range, evaluator.steps);
  }

  const running = runningFrame(frame);
  const sweepOf = ({ rows, order, value }: ReturnType<typeof prepared>): Sweep =>
    new Sweep(rows, running?.isReversed ? reversed(order) : order, countsRows, value, emission);
  if (running && FOLDABLE.includes(kind) && !isDistinct && !emission.types.of(argument).isUnordered) {
    const sweep = sweepOf(prepared([argument]));
    const { range } = rangesByFolds(kind, sweep.members(running.extent), type);
    return finish(sweep.finish(), range);
  }

  const span = spanOf(window, new Expressions(fromCte(input), emission));
  if (span && kind !== 'other') {
    const { rows, order, value } = prepared([argument]);
    const found = overNeighbours(rows, order, span, { ...aggregation, value: required(value) }, emission);
    const range = asRange(cellFor(found, attribute));
    // A neighbour may reach an end only in repairs that lack this row.
    return finish(found, { ...range, tight: and(range.tight, found.certain) });
  }

  const inFrame = valueInFrame(window, emission);
  const keyed = prepared(inFrame ? [inFrame] : []);
  const sort = (relation: CteRows): Sorted => sortedFor(window, relation, keyed.total, emission);
  const rows = asWritten(window, sort(keyed.rows), keyed.total, emission);
  const orKnown = (members: Members): Range =>
    either(sql`input.is_known`, exactly(sql`input.value`), overFrame(window, members, type));
  if (!keyed.value) {
    emission.metOpaque = true;
    return finish(fromCte(rows), exactlyIf(sql`input.is_known`, sql`input.value`));
  }
  if (!running && !keyed.order.keys.some((key) => key.attribute.isRange)) {
    const frames = inExactOrder(frame, rows, keyed.value, sort, emission);
    const range = orKnown(frames.members);
    return finish(frames.finish(), range);
  }
  const sweep = sweepOf({ ...keyed, rows });
  const range = orKnown(running ? sweep.members(running.extent) : inAnyFrame(frame, sweep));
  return finish(sweep.finish(), range);
}

const reversed = (order: Order): Order => ({ ...order, keys: order.keys.map(flipped), isReversed: true });

function spanOf({ frame, order }: Window, expressions: Expressions): BoundedFrame | undefined {
  const [start, end] = [placesOf(frame.start), placesOf(frame.end)];
  if (frame.exclude || frame.mode === 'GROUPS') return undefined;
  if (frame.mode === 'ROWS') return start === undefined || end === undefined ? undefined : { start, end };
  const isBounded = frame.start.kind !== 'UNBOUNDED' && frame.end.kind !== 'UNBOUNDED';
  return isBounded && order.length === 1 && !readsRange(order)
    ? { frame: frameClause(frame, expressions) }
    : undefined;
}
