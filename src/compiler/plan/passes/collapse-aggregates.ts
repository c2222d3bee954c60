import type { Node } from '@pgsql/types';
import { asAttribute, attributesOf, inline, originOf, readsOnly, readsRange } from '../../ir/attributes.js';
import { aggregate } from '../../ir/build.js';
import { builtinCall } from '../../ir/expressions.js';
import { hasPlainKeys } from '../../ir/keys.js';
import type { Aggregate, Aggregation, Operator } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { INTEGER } from '../../ir/types.js';
import { maskIn, onlyWhen } from '../../parse/build.js';
import { onEach, type Planning } from './planning.js';
import { sideBySide } from './split-aggregates.js';

/**
 * A sum of sums, or a max of maxes, is one aggregate over the facts. That is far narrower, since a store that
 * leaves one city's total enters another's.
 *
 *   SELECT sum(s) FROM (SELECT city, sum(x) AS s FROM f GROUP BY city) c  →  SELECT sum(x) FROM f
 */
export const collapseAggregates = onEach(['aggregate'], collapsed);

/** The grouping by plain keys that these rows are, apart from computed columns. */
export function groupsBehind(rows: Operator): Aggregate | undefined {
  if (rows.kind === 'project') return groupsBehind(rows.input);
  return rows.kind === 'aggregate' && hasPlainKeys(rows) ? rows : undefined;
}

/** An expression over `rows`, restated over `groupsBehind` them. */
export const overGroups = (value: Node, rows: Operator): Node =>
  rows.kind === 'project' ? overGroups(inline(value, rows.definitions), rows.input) : value;

export function collapsed(outer: Aggregate, planning: Planning): Operator | undefined {
  const inner = groupsBehind(outer.input);
  if (!inner) return undefined;
  const { input, keys, aggregations } = inner;
  const readsKeys = (value: Node): boolean => readsOnly(overGroups(value, outer.input), attributesOf(keys));
  const overFacts = (value: Node): Node => inline(overGroups(value, outer.input), keys);
  if (!valuesOf(outer.keys).every(readsKeys)) return undefined;

  const fromFacts = ({ attribute, kind, argument, isDistinct }: Aggregation): Aggregation | undefined => {
    const read = overGroups(argument, outer.input);
    const mask = maskIn(read);
    const part = originOf(aggregations, asAttribute(mask?.value ?? read));
    if (!part || isDistinct || part.isDistinct || (mask && !readsKeys(mask.condition))) return undefined;
    const countsUp = kind === 'sum' && part.kind === 'count' && !readsRange(part.argument);
    if (!countsUp && !(kind === part.kind && ['sum', 'min', 'max', 'bool_and', 'bool_or'].includes(kind)))
      return undefined;
    const [value, type] = countsUp
      ? [builtinCall('num_nonnulls', part.argument), INTEGER]
      : [part.argument, planning.types.of(part.argument)];
    const masked = mask ? onlyWhen(overFacts(mask.condition), value) : value;
    return { attribute, kind, argument: planning.types.declare(masked, type) };
  };
  const direct = outer.aggregations.flatMap((each) => fromFacts(each) ?? []);
  const rest = outer.aggregations.filter((each) => !fromFacts(each));
  if (direct.length === 0 && rest.length > 0) return undefined;
  const coarseKeys = outer.keys.map((key) => ({ ...key, value: overFacts(key.value) }));
  const coarse = aggregate({ ...outer, input, keys: coarseKeys, aggregations: direct });
  if (rest.length === 0) return collapsed(coarse, planning) ?? coarse;
  return sideBySide([coarse, aggregate({ ...outer, aggregations: rest })], planning);
}
