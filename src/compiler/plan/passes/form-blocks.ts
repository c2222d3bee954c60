import { attributesOf, inline } from '../../ir/attributes.js';
import { hasBlockRule, type AggregateKind, type Groups } from '../../ir/block.js';
import { ONE_ROW } from '../../ir/build.js';
import { valuesOf } from '../../ir/tree.js';
import { isNumber, TEXT } from '../../ir/types.js';
import { onEach } from './planning.js';

/** An aggregation straight over a scan is a star block, whose ranges are tight. */
export const formBlocks = onEach(['aggregate'], (operator, { types }) => {
  const { input, keys, sets, set, nullIsNoGroup, aggregations, outputs } = operator;
  if (input.kind !== 'scan') return undefined;
  // A total is one row, whatever the facts are.
  if (outputs.length === 0) return ONE_ROW;
  if (operator.addsOnlyCertain || !aggregations.every(hasBlockRule)) return undefined;
  const groups: Groups = {
    facts: input.facts,
    nullExtension: input.preserved,
    keys: inline(valuesOf(keys), input.definitions),
    keyNames: keys.map(({ attribute }) => attribute.name),
    sets,
    nullIsNoGroup,
    aggregates: aggregations.map((each) => ({
      kind: (each.isDistinct ? 'count_distinct' : each.kind) as AggregateKind,
      name: each.attribute.name,
      argument: inline(each.argument, input.definitions),
      isOfNumbers: isNumber(types.find(each.argument) ?? TEXT),
    })),
  };
  return {
    kind: 'block',
    groups,
    keys: attributesOf(keys),
    aggregates: attributesOf(aggregations),
    set,
    outputs,
  };
});
