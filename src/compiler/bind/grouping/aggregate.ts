import type { FuncCall, Node } from '@pgsql/types';
import { SqlState } from '../../../errors.js';
import { Fault, notSingleBlock, refusal } from '../../faults.js';
import { hasBlockRule } from '../../ir/block.js';
import type { Aggregation, AggregationKind, SortKey } from '../../ir/operators.js';
import { integer, onlyWhen } from '../../parse/build.js';
import { sortItemOf } from '../../parse/scalar.js';
import { builtinName, callName, locationOf, routineName } from '../../parse/tree.js';
import type { Binder } from '../select/binder.js';

const OWN_NAMES = [
  ...(['count', 'sum', 'avg', 'min', 'max', 'bool_and', 'bool_or'] as const),
  ...(['var_samp', 'var_pop', 'stddev_samp', 'stddev_pop', 'percentile_cont', 'percentile_disc'] as const),
];

const KINDS = new Map<string, AggregationKind>([
  ...OWN_NAMES.map((kind) => [kind, kind] as const),
  ['every', 'bool_and'],
  ['variance', 'var_samp'],
  ['stddev', 'stddev_samp'],
]);

/** `unfiltered` is its argument without the FILTER. */
export type BoundAggregation = Aggregation & { readonly unfiltered: Node };

/** Reads a bound call of an aggregate or a window function. */
export function bindAggregation(node: Node, alias: string | undefined, binder: Binder): BoundAggregation {
  const { references, attributes, isStrong } = binder;
  if (!('FuncCall' in node)) {
    const name = 'JsonArrayAgg' in node ? 'json_arrayagg' : 'json_objectagg';
    throw refusal(`the aggregate ${name}()`, locationOf(node), 'Write json_agg() or json_object_agg().');
  }
  const call = node.FuncCall;
  const { funcname, agg_filter, agg_distinct, location } = call;
  const isHidden = references.schema
    .routine(routineName(funcname))
    ?.overloads.some((each) => each.hidesBuiltIn);
  const kind = (!isHidden && KINDS.get(builtinName(funcname) ?? '')) || 'other';
  const unfiltered = kind === 'other' ? integer(1) : argumentOf(call, kind);
  // A window function has no type without an OVER, and an aggregate has the same with one.
  const like = (agg_distinct ?? call.agg_order) ? node : { FuncCall: { ...call, over: {} } };
  const aggregation = {
    attribute: attributes.add(alias ?? routineName(funcname).name, !isStrong, like),
    kind,
    argument: agg_filter ? onlyWhen(agg_filter, unfiltered) : unfiltered,
    isDistinct: !!agg_distinct && !/^(min|max|bool_)/.test(kind),
    call: node,
    unfiltered,
  };
  if (!isStrong || hasBlockRule(aggregation)) return aggregation;
  throw notSingleBlock(
    kind !== 'other' && agg_distinct ? `${kind}(DISTINCT)` : `the aggregate ${callName(call)}`,
    location,
  );
}

function argumentOf(call: FuncCall, kind: AggregationKind): Node {
  const { args = [], agg_star, agg_order = [], location } = call;
  const [argument, other] = kind.startsWith('percentile')
    ? agg_order.map((item) => sortItemOf(item).value)
    : agg_star && kind === 'count'
      ? [integer(1)]
      : args;
  if (argument && !other) return argument;
  throw new Fault(
    SqlState.unknownFunction,
    `${callName(call)} takes one argument`,
    location,
    'Give it one expression.',
  );
}

/** A call of an aggregate that gets its rows in this order, unless it has one of its own. */
export function inOrder(call: Node, order: readonly SortKey[]): Node {
  if (!('FuncCall' in call) || order.length === 0) return call;
  const { agg_order, agg_distinct, agg_star } = call.FuncCall;
  if (agg_order ?? agg_distinct ?? agg_star) return call;
  const items = order.map(({ value, descending, nullsFirst }): Node => ({
    SortBy: {
      node: value,
      sortby_dir: descending ? 'SORTBY_DESC' : 'SORTBY_ASC',
      sortby_nulls: nullsFirst ? 'SORTBY_NULLS_FIRST' : 'SORTBY_NULLS_LAST',
    },
  }));
  return { FuncCall: { ...call.FuncCall, agg_order: items } };
}
