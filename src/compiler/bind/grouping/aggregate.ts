import type { FuncCall, Node } from '@pgsql/types';
import { SqlState } from '../../../errors.js';
import { Fault, refusal } from '../../faults.js';
import { integer, onlyWhen } from '../../parse/build.js';
import { builtinName, callName, locationOf, routineName } from '../../parse/tree.js';
import type { Schema } from '../../schema.js';
import type { Aggregate, AggregateKind } from '../../ir/block.js';

const KINDS = new Map<string, AggregateKind>([
  ...(['count', 'sum', 'avg', 'min', 'max', 'bool_and', 'bool_or'] as const).map(
    (kind) => [kind, kind] as const,
  ),
  ['every', 'bool_and'],
]);

const SUPPORTED = 'The aggregates with bounds are count, sum, avg, min, max, bool_and and bool_or.';

/** Refuses, by its name, an aggregate that has no rule. */
export function requireRule(node: Node, schema: Schema): { call: FuncCall; kind: AggregateKind } {
  if (!('FuncCall' in node)) {
    throw refusal(
      `the aggregate ${'JsonArrayAgg' in node ? 'json_arrayagg' : 'json_objectagg'}()`,
      locationOf(node),
      SUPPORTED,
    );
  }
  const call = node.FuncCall;
  const { funcname, agg_distinct, location } = call;
  const name = callName(call);
  const kind = KINDS.get(builtinName(funcname) ?? '');
  if (!kind) throw refusal(`the aggregate ${name}`, location, SUPPORTED);
  if (schema.routine(routineName(funcname))?.overloads.some((overload) => overload.hidesBuiltIn)) {
    const wayOut = `Write pg_catalog.${name} for the built-in one.`;
    throw refusal(`${name}, since a user's function of that name is on the search_path`, location, wayOut);
  }
  if (agg_distinct && (kind === 'sum' || kind === 'avg'))
    throw refusal(`${kind}(DISTINCT)`, location, 'Leave DISTINCT out.');
  return { call, kind: kind === 'count' && agg_distinct ? 'count_distinct' : kind };
}

/** Reads a bound call of an aggregate function. `unfiltered` is its argument without the FILTER. */
export function bindAggregate(node: Node, schema: Schema): Aggregate & { readonly unfiltered: Node } {
  const { call, kind } = requireRule(node, schema);
  const { args = [], agg_star, agg_filter, location } = call;
  const [unfiltered, ...others] = agg_star && kind === 'count' ? [integer(1)] : args;
  if (!unfiltered || others.length > 0) {
    throw new Fault(
      SqlState.unknownFunction,
      `${callName(call)} takes one argument`,
      location,
      'Give it one expression.',
    );
  }
  return { kind, argument: agg_filter ? onlyWhen(agg_filter, unfiltered) : unfiltered, unfiltered };
}
