import { asAttribute, originOf, ref, type Definition } from '../../ir/attributes.js';
import { aggregate, join, project } from '../../ir/build.js';
import { coalesce } from '../../ir/expressions.js';
import type { Aggregation } from '../../ir/operators.js';
import { isNumber } from '../../ir/types.js';
import { groupsUnder } from './collapse-aggregates.js';
import { addAttribute, onEach, redefined } from './planning.js';

/**
 * Every group may be in doubt though some group is always there, which only the facts show. The greatest of their
 * sums is NULL just when the least of their values is, so that may stand in for a NULL.
 *
 *   SELECT max(s) FROM (SELECT sum(x) AS s FROM f GROUP BY k) g  →  coalesce(max(s), (SELECT min(x) FROM f))
 */
export const witnessExtremes = onEach(['aggregate'], (outer, planning) => {
  const { inner, overInner } = groupsUnder(outer) ?? {};
  if (planning.isAsWritten || outer.keys.length > 0 || outer.sets || inner?.input.kind !== 'scan')
    return undefined;

  const witnesses: Aggregation[] = [];
  const definitions: Definition[] = [];
  const aggregations = outer.aggregations.map((each) => {
    const sum = originOf(inner.aggregations, asAttribute(overInner?.(each.argument)));
    const type = sum?.kind === 'sum' ? planning.types.find(sum.argument) : undefined;
    if ((each.kind !== 'min' && each.kind !== 'max') || !sum || !type || !isNumber(type)) return each;
    const witness = addAttribute('witness', true, type, planning);
    witnesses.push({ attribute: witness, kind: 'min', argument: sum.argument });
    const { aggregation, definition } = redefined(each, (own) => coalesce(own, ref(witness)), planning);
    definitions.push(definition);
    return aggregation;
  });
  if (witnesses.length === 0) return undefined;
  const ofFacts = aggregate({ input: inner.input, keys: [], aggregations: witnesses });
  return project(join('lookup', aggregate({ ...outer, aggregations }), ofFacts, []), definitions);
});
