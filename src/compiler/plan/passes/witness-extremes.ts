import { asAttribute, originOf, ref, type Definition } from '../../ir/attributes.js';
import { aggregate, join, project } from '../../ir/build.js';
import { coalesce } from '../../ir/expressions.js';
import type { Aggregation } from '../../ir/operators.js';
import { isNumber } from '../../ir/types.js';
import { groupsBehind, overGroups } from './collapse-aggregates.js';
import { addAttribute, onEach, redefined } from './planning.js';

/**
 * Where every group is in doubt, the greatest of their sums seems to be NULL in some repair, though some group may
 * always be there. It is NULL just when the least of the facts' values is, which a star block can tell.
 *
 *   SELECT max(s) FROM (SELECT sum(x) AS s FROM f GROUP BY k) g  →  coalesce(max(s), (SELECT min(x) FROM f))
 */
export const witnessExtremes = onEach(['aggregate'], (outer, planning) => {
  const inner = groupsBehind(outer.input);
  if (planning.isAsWritten || outer.keys.length > 0 || outer.sets || inner?.input.kind !== 'scan')
    return undefined;

  const witnesses: Aggregation[] = [];
  const definitions: Definition[] = [];
  const aggregations = outer.aggregations.map((each) => {
    const sum = originOf(inner.aggregations, asAttribute(overGroups(each.argument, outer.input)));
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
