import type { Node } from '@pgsql/types';
import { required } from '../../faults.js';
import { attributesIn, readsRange } from '../../ir/attributes.js';
import type { Frame, FrameEnd, Window } from '../../ir/operators.js';
import { integerIn } from '../../parse/tree.js';
import type { Emission } from '../emission.js';
import { hull } from '../intervals/conditions.js';
import { exactly, exactlyIf, type Range } from '../intervals/range.js';
import { LateralSteps } from '../intervals/steps.js';
import { and, not } from '../logic.js';
import { FOLDED, foldedRule } from '../members/rules.js';
import { Expressions } from '../operators/expressions.js';
import {
  cellOf,
  numbered,
  only,
  rangeOf,
  read,
  store,
  type Relation,
  type Rows,
} from '../operators/relation.js';
import { asWritten, frameClause, overAnyFrame, valueInFrame } from './any-frame.js';
import { overNeighbours, type Span } from './neighbours.js';
import { withOrder, type Order } from './positions.js';
import { between, RANKING, rankingRule } from './ranks.js';
import { Sweep, type Extent } from './sweep.js';

/** Adds a window function's range to each row. Planning has made joins of those over a whole partition. */
export function emitWindow(window: Window, input: Relation, emission: Emission): Relation {
  const { aggregation, name = '', frame, outputs } = window;
  const { attribute, kind, argument, call, isDistinct } = aggregation;
  const type = emission.types.ofAttribute(attribute);
  const args = (call && 'FuncCall' in call && call.FuncCall.args) || [];
  const prepared = (
    values: readonly Node[],
  ): Omit<ReturnType<typeof withOrder>, 'rows'> & { rows: Relation } => {
    const { rows, ...rest } = withOrder(read(input), window, values, emission);
    const keyed =
      rows.cells.length > input.cells.length
        ? store('keyed', 'The rows with what the window reads.', rows, emission)
        : input;
    return { ...rest, rows: numbered(keyed, 'own', emission) };
  };
  const finish = (rows: Rows, range: Range): Relation => {
    const steps = new LateralSteps();
    const cell = { attribute, type, range: steps.settle(range) };
    const cells = [...rows.cells.filter((each) => each.attribute.id !== attribute.id), cell];
    const result = { ...rows, cells, from: [...required(rows.from), ...steps.joins] };
    return store(
      'windowed',
      'The rows with the range of a window function.',
      only(result, outputs),
      emission,
    );
  };

  if (RANKING.includes(name) && attributesIn(args).length === 0) {
    const { rows, order } = prepared([]);
    const sweep = new Sweep(rows, order, name === 'row_number' || name === 'ntile', undefined, emission);
    const tiles = args[0] ? `CAST(${new Expressions(read(rows), emission).sql(args[0])} AS integer)` : '';
    const ends = rankingRule(name, sweep, tiles);
    return finish(sweep.finish(), between(ends));
  }

  const distance = args[1] ? integerIn(args[1]) : 1;
  if (
    (name === 'lag' || name === 'lead') &&
    distance !== undefined &&
    emission.types.of(required(args[0])).name === type.name
  ) {
    const { rows, order, values } = prepared([required(args[0])]);
    const shift = name === 'lag' ? -distance : distance;
    const found = overNeighbours(
      rows,
      order,
      { start: shift, end: shift },
      { attribute, kind: 'any', argument, value: required(values[0]) },
      emission,
    );
    const expressions = new Expressions(found, emission);
    const fallback = args[2]
      ? expressions.evaluator.range(emission.measures.as(args[2], type))
      : exactly(`CAST(NULL AS ${type.sql})`);
    const neighbour = rangeOf(cellOf(found, attribute));
    const mayLack = `other.sure_${shift < 0 ? 'before' : 'after'} < ${Math.abs(shift)}`;
    const mayHave = 'other.has_members';
    const ways = [
      { may: mayHave, result: neighbour },
      { may: mayLack, result: fallback },
    ];
    return finish(expressions.rows, {
      ...hull(ways, not(and(mayHave, mayLack)), type),
      tight: 'false',
      gap: 'false',
      settled: and(not(mayLack), neighbour.settled ?? 'false'),
    });
  }

  const running = runningFrame(frame);
  if (running && FOLDED.includes(kind) && !isDistinct && !emission.types.of(argument).isUnordered) {
    const { rows, order, values } = prepared([argument]);
    const sweep = new Sweep(
      rows,
      running.isReversed ? reversed(order) : order,
      frame.mode === 'ROWS',
      values[0],
      emission,
    );
    const { range } = foldedRule(kind, sweep.members(running.extent), type);
    return finish(sweep.finish(), range);
  }

  const span = spanOf(window, (node) => new Expressions(read(input), emission).sql(node));
  if (span && kind !== 'other') {
    const { rows, order, values } = prepared([argument]);
    const found = overNeighbours(rows, order, span, { ...aggregation, value: required(values[0]) }, emission);
    return finish(found, rangeOf(cellOf(found, attribute)));
  }
  const value = valueInFrame(window, emission);
  if (value) {
    const { rows, order, values } = prepared([value]);
    const sweep = new Sweep(
      asWritten(window, rows, emission),
      order,
      frame.mode === 'ROWS',
      values[0],
      emission,
    );
    const range = overAnyFrame(window, sweep, type);
    return finish(sweep.finish(), range);
  }
  emission.metOpaque = true;
  const rows = read(asWritten(window, input, emission));
  return finish(rows, exactlyIf('input.is_known', 'input.value'));
}

/** A frame from one end of the partition to the row, or to just before it. */
function runningFrame({
  mode,
  start,
  end,
  exclude,
}: Frame): { extent: Extent; isReversed: boolean } | undefined {
  const isReversed = start.kind !== 'UNBOUNDED';
  const [far, near] = isReversed ? [end, start] : [start, end];
  if (far.kind !== 'UNBOUNDED' || exclude) return undefined;
  if (near.kind === 'CURRENT ROW') return { extent: 'through', isReversed };
  const isAdjacent = mode !== 'RANGE' && placesOf(near) === (isReversed ? 1 : -1);
  return isAdjacent ? { extent: 'before', isReversed } : undefined;
}

function reversed(order: Order): Order {
  const keys = order.keys.map((key) => ({
    ...key,
    descending: !key.descending,
    nullsFirst: !key.nullsFirst,
  }));
  return { ...order, keys, isReversed: true };
}

function placesOf(end: FrameEnd): number | undefined {
  if (!('offset' in end)) return end.kind === 'CURRENT ROW' ? 0 : undefined;
  const count = integerIn(end.offset);
  return count === undefined || count < 0 ? undefined : end.kind === 'PRECEDING' ? -count : count;
}

function spanOf({ frame, order }: Window, sql: (node: Node) => string): Span | undefined {
  const [start, end] = [placesOf(frame.start), placesOf(frame.end)];
  if (frame.exclude || frame.mode === 'GROUPS') return undefined;
  if (frame.mode === 'ROWS') return start === undefined || end === undefined ? undefined : { start, end };
  const isBounded = frame.start.kind !== 'UNBOUNDED' && frame.end.kind !== 'UNBOUNDED';
  return isBounded && order.length === 1 && !readsRange(order)
    ? { frame: frameClause(frame, sql) }
    : undefined;
}
