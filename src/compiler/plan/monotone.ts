import type { Node } from '@pgsql/types';
import { tablesIn } from '../bind/cells.js';
import { occurrencesOf, type Facts } from '../bind/query.js';
import { needsChase } from '../schema.js';

/**
 * Whether, for any one group, a single repair keeps in it every fact that can be there, and another leaves
 * out every fact that can be left out. That is so when each key can be judged by itself: no conjunct, join
 * or grouping expression weighs one table against another, and no key plays two roles.
 */
export function isMonotone(facts: Facts, keys: readonly Node[]): boolean {
  const occurrences = occurrencesOf(facts);
  const chased = occurrences.map(({ table }) => table).filter(needsChase);
  const decisions = [...facts.filter, ...keys, ...facts.joins.map((join) => join.inputs)];
  return (
    new Set(chased).size === chased.length &&
    decisions.every((decision) => tablesIn(decision, occurrences).length <= 1)
  );
}

export function readsOnlyFact(argument: Node, facts: Facts): boolean {
  return tablesIn(argument, occurrencesOf(facts)).every((occurrence) => occurrence === facts.root);
}
