import { required } from '../../../errors.js';
import { inOrder } from '../../bind/grouping/aggregate.js';
import { asAttribute, readsOnly, readsRange, ref } from '../../ir/attributes.js';
import { aggregate, firstRows, join, project, withAggregations } from '../../ir/build.js';
import { argumentsOf, callIn, notDistinct } from '../../ir/expressions.js';
import { isWholePartition } from '../../ir/frames.js';
import { namesOneGroup } from '../../ir/keys.js';
import type { Aggregation, Frame, Operator, Window } from '../../ir/operators.js';
import { ascending, flipped, valuesOf } from '../../ir/tree.js';
import { fingerprint, routineName } from '../../parse/tree.js';
import { define, onEach, type Planning } from './planning.js';

/**
 * A window function with one value for a whole partition is a grouping, looked up for each row. Later passes can
 * then compute it from the facts.
 *
 *   sum(x) OVER (PARTITION BY k)  →  LOOKUP (SELECT k, sum(x) … GROUP BY k) ON k
 */
export const joinWindowTotals = onEach(['window'], joined);

function joined(window: Window, planning: Planning): Operator | undefined {
  const { input, partition, order, inherited, ties, frame, name, aggregation } = window;
  const { mode, start, end, exclude } = frame;
  if (exclude) return undefined;
  const lookup = (rows: Operator, wanted: Aggregation): Operator => {
    // Totals of the same partitions share one grouping, and so one pass over the facts.
    const last = rows === input && input.kind === 'join' && input.type === 'lookup' ? input : undefined;
    if (last?.right.kind === 'aggregate' && last.right.input === last.left) {
      const hasSameKeys = fingerprint(valuesOf(last.right.keys)) === fingerprint(partition);
      if (hasSameKeys && readsOnly(wanted, last.left.outputs))
        return join('lookup', last.left, withAggregations(last.right, [wanted]), last.conditions);
    }
    const keys = partition.map((value) => define(asAttribute(value)?.name ?? 'partition', value, planning));
    const on = keys.map(({ attribute, value }) => notDistinct(value, ref(attribute)));
    return join('lookup', input, aggregate({ input: rows, keys, aggregations: [wanted] }), on);
  };
  const { attribute, kind, call } = aggregation;

  if (name === 'first_value' || name === 'last_value') {
    const argument = required(argumentsOf(call)[0]);
    if (!planning.types.find(argument)) return undefined;
    const isFirst = name === 'first_value';
    const [near, far] = isFirst ? [start, end] : [end, start];
    const peers = [...partition, ...valuesOf(order)];
    if (near.kind === 'CURRENT ROW' && (mode === 'ROWS' || namesOneGroup(input, peers)))
      return project(input, [{ attribute, value: argument }]);
    if (near.kind === 'CURRENT ROW' && !readsRange(order)) {
      // The frame ends among the row's peers, which are then a partition of their own.
      const whole: Frame = { ...frame, start: { kind: 'UNBOUNDED' }, end: { kind: 'UNBOUNDED' } };
      return joined({ ...window, partition: peers, order: [], frame: whole }, planning);
    }
    if (near.kind !== 'UNBOUNDED' || far.kind === (isFirst ? 'PRECEDING' : 'FOLLOWING')) return undefined;
    const breakers = ties.filter((tie) => !planning.types.of(tie).isUnordered).map(ascending);
    const keys = [...order, ...inherited, ...breakers];
    const first = firstRows(input, { partition, order: isFirst ? keys : keys.map(flipped), ties: [] });
    return lookup(first, { attribute, kind: 'any', argument });
  }

  const routine = planning.references.schema.routine(routineName(callIn(call).funcname));
  if (!isWholePartition(window) || (kind === 'other' && (!routine?.aggregate || order.length > 0)))
    return undefined;
  // Other aggregates may depend on the order in which they get the rows.
  const sorted = kind === 'other' ? inOrder(required(call), inherited) : call;
  return lookup(input, { ...aggregation, call: sorted });
}
