import type { Node } from '@pgsql/types';
import { SqlState } from '../../errors.js';
import { Fault, refusal } from '../faults.js';
import { integer, onlyWhen } from '../parse/build.js';
import { builtinName, locationOf, routineName } from '../parse/tree.js';
import type { Schema } from '../schema.js';
import { callName } from './expression.js';
import type { Aggregate, AggregateKind } from './query.js';

const KINDS = new Map<string, AggregateKind>([
  ...(['count', 'sum', 'avg', 'min', 'max', 'bool_and', 'bool_or'] as const).map(
    (kind) => [kind, kind] as const,
  ),
  ['every', 'bool_and'],
]);

const SUPPORTED = 'The aggregates with bounds are count, sum, avg, min, max, bool_and and bool_or.';

/** Reads a bound call of an aggregate function. `unfiltered` is its argument without the FILTER. */
export function bindAggregate(node: Node, schema: Schema): Aggregate & { readonly unfiltered: Node } {
  if (!('FuncCall' in node))
    throw refusal('the aggregates json_arrayagg() and json_objectagg()', locationOf(node), SUPPORTED);
  const { funcname, args = [], agg_star, agg_distinct, agg_filter, location } = node.FuncCall;
  const name = callName(node.FuncCall);
  const kind = KINDS.get(builtinName(funcname) ?? '');
  if (!kind) throw refusal(`the aggregate ${name}`, location, SUPPORTED);
  if (schema.routine(routineName(funcname))?.custom) {
    const wayOut = `Write pg_catalog.${name} for the built-in one.`;
    throw refusal(`${name}, since a user's function of that name is on the search_path`, location, wayOut);
  }
  if (agg_distinct && (kind === 'sum' || kind === 'avg'))
    throw refusal(`${kind}(DISTINCT)`, location, 'Leave DISTINCT out.');
  const [unfiltered, ...others] = agg_star && kind === 'count' ? [integer(1)] : args;
  if (!unfiltered || others.length > 0) {
    throw new Fault(
      SqlState.unknownFunction,
      `${name} takes one argument`,
      location,
      'Give it one expression.',
    );
  }
  return {
    kind: kind === 'count' && agg_distinct ? 'count_distinct' : kind,
    argument: agg_filter ? onlyWhen(agg_filter, unfiltered) : unfiltered,
    unfiltered,
  };
}
