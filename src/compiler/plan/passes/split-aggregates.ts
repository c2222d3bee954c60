import { required } from '../../../errors.js';
import { needsChase } from '../../../schema/schema.js';
import { attributesOf, defineAs, inline, readsRange, ref, refsTo } from '../../ir/attributes.js';
import { hasBlockRule } from '../../ir/block.js';
import { aggregate, groupKeyOf, join } from '../../ir/build.js';
import { cellsIn } from '../../ir/cells.js';
import { notDistinct } from '../../ir/expressions.js';
import type { Aggregate, Aggregation, Operator } from '../../ir/operators.js';
import { valuesOf } from '../../ir/tree.js';
import { INTEGER } from '../../ir/types.js';
import { fingerprint } from '../../parse/tree.js';
import { addAttribute, define, onEach, type Planning } from './planning.js';

/**
 * Computes aggregates apart where one would widen another: those that a star block has no rule for, and those that
 * read other columns of dimensions, whose conflicts would cut up the first one's bundles.
 *
 *   SELECT k, sum(x), stddev(x) … GROUP BY k  →  (SELECT k, sum(x) …) LOOKUP (SELECT k, stddev(x) …) ON k
 */
export const splitAggregates = onEach(['aggregate'], (operator, planning) => {
  const classes = new Map<string, Aggregation[]>();
  for (const written of operator.aggregations) {
    // The values of a range cannot be told apart.
    const each: Aggregation =
      written.isDistinct && readsRange(written.argument) ? { ...written, kind: 'other' } : written;
    const name = classOf(each, operator.input, planning);
    classes.set(name, [...(classes.get(name) ?? []), each]);
  }
  const parts = [...classes]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([, aggregations]) => aggregate({ ...operator, aggregations }));
  return parts.length > 0 ? sideBySide(parts, planning) : undefined;
});

/** Blocks sort first, since they know best which groups are certain. */
function classOf(aggregation: Aggregation, input: Operator, { isAsWritten }: Planning): string {
  const { kind, argument, isDistinct } = aggregation;
  if (input.kind !== 'scan' || !hasBlockRule(aggregation))
    return isDistinct && kind !== 'other' ? `distinct ${fingerprint(argument)}` : 'general';
  const dimensions = input.facts.joins
    .map(({ occurrence }) => occurrence)
    .filter(({ table }) => needsChase(table));
  // With one dimension the bundles are independent, however they are cut.
  const cells =
    dimensions.length > 1 && !isAsWritten ? cellsIn(inline(argument, input.definitions), dimensions) : [];
  const read = cells.filter(({ occurrence, column }) => !occurrence.table.key?.includes(column));
  const names = read.map(({ occurrence, column }) => `${occurrence.alias}.${column.name}`);
  return `block ${names.sort().join()}`;
}

/** One row for each group, with the aggregates of several groupings by the same keys. */
export function sideBySide([first, ...others]: readonly Aggregate[], planning: Planning): Operator {
  const main = required(first);
  return others.reduce<Operator>((joined, part) => {
    const copies = part.keys.map(
      ({ attribute }) => define(attribute.name, ref(attribute), planning).attribute,
    );
    const renamings = defineAs(attributesOf(part.keys), refsTo(copies));
    const copy = aggregate({
      ...part,
      keys: defineAs(copies, valuesOf(part.keys)),
      // The direct arguments of an ordered-set aggregate read the keys.
      aggregations: part.aggregations.map((each) => ({ ...each, call: inline(each.call, renamings) })),
      set: part.set && addAttribute(part.set.name, false, INTEGER, planning),
    });
    const own = groupKeyOf(copy);
    const on = groupKeyOf(main).map((key, index) => notDistinct(ref(key), ref(required(own[index]))));
    return join('lookup', joined, copy, on);
  }, main);
}
