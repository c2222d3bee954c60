import type { Node } from '@pgsql/types';
import { tablesIn } from '../ir/cells.js';
import { occurrencesOf, type Facts, type Join } from '../ir/block.js';
import { needsChase } from '../schema.js';

/**
 * Whether, for any one group, a single repair keeps in it every fact that can be there, and another leaves
 * out every fact that can be left out. That is so when each key can be judged by itself: no conjunct, join
 * or grouping expression weighs one table against another, and no key plays two roles.
 */
export function isMonotone(facts: Facts, keys: readonly Node[]): boolean {
  const occurrences = occurrencesOf(facts);
  const chased = occurrences.map(({ table }) => table).filter(needsChase);
  // A fact that a condition of its own keeps from a left join has made that choice for itself alone.
  const deciders = ({ key, inputs }: Join): Node[] =>
    inputs.filter((input, index) => index < key.length || !readsOnlyFact(input, facts));
  const decisions = [...facts.filter, ...keys, ...facts.joins.map(deciders)];
  return (
    new Set(chased).size === chased.length &&
    decisions.every((decision) => tablesIn(decision, occurrences).length <= 1)
  );
}

export function readsOnlyFact(argument: Node, facts: Facts): boolean {
  return tablesIn(argument, occurrencesOf(facts)).every((occurrence) => occurrence === facts.root);
}
