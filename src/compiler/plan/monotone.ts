import type { Node } from '@pgsql/types';
import { asDetermined, cellRef, tablesIn } from '../ir/cells.js';
import { occurrencesOf, type Facts, type KeyJoin } from '../ir/block.js';
import { transform } from '../parse/tree.js';
import { needsChase } from '../../schema/schema.js';

/**
 * Whether, for any one group, a single repair keeps in it every fact that can be there, and another leaves out
 * every fact that can be left out. Three conditions give that:
 *
 * 1. Each conjunct and grouping expression reads one table, and each join one table before it. So the joins form a
 *    tree, and a fact is in the group just when every row in its tree passes a test of that row alone. From the
 *    leaves up, call an option good if it passes, and each key that it leads to has a good option. That does not
 *    depend on the fact. The first repair picks a good option for each key that has one, and the second, likewise,
 *    an option that can fail.
 * 2. No table with conflicts is joined twice, so that no key must be good in two ways.
 * 3. At most one left join from a dimension has a gate: a condition on the fact, as in
 *    `LEFT JOIN a ON a.id = d.ref AND f.kind = 'a'`. Facts that fail the gate ask of an option only a part of what
 *    the others ask, so options still rank from worst to best. With two gates, two facts can want different ones.
 */
export function isMonotone(facts: Facts, keys: readonly Node[]): boolean {
  const occurrences = occurrencesOf(facts);
  // A row without a dependency's key keeps its own value, which is a test of that row alone.
  const inDependency = (node: Node): Node | undefined => {
    const cell = asDetermined(node, occurrences);
    return cell && cellRef(cell);
  };
  const readsOneTable = (decision: Node | readonly Node[]): boolean =>
    tablesIn(transform(decision, inDependency), occurrences).length <= 1;
  const withoutGates = ({ key, inputs }: KeyJoin): Node[] =>
    inputs.filter((input, index) => index < key.length || !readsOnlyFact(input, facts));
  const chased = occurrences.map(({ table }) => table).filter(needsChase);
  return (
    [...facts.filter, ...keys, ...facts.joins.map(withoutGates)].every(readsOneTable) &&
    new Set(chased).size === chased.length &&
    facts.joins.filter(({ inputs }) => !readsOneTable(inputs)).length <= 1
  );
}

/** Only then can each fact take its least or greatest value, whatever the dimensions pick. */
export function readsOnlyFact(argument: Node, facts: Facts): boolean {
  return tablesIn(argument, occurrencesOf(facts)).every((occurrence) => occurrence === facts.root);
}
