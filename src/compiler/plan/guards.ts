import type { Node } from '@pgsql/types';
import { occurrencesOf, type Facts, type KeyJoin, type Occurrence } from '../ir/block.js';
import { asCell, sameCell, tablesIn } from '../ir/cells.js';
import { sidesOfEquality } from '../ir/expressions.js';
import { canFail, guardsFirst } from '../ir/fallible.js';
import { allOf, onlyWhen, valueTested } from '../parse/build.js';
import { findNode, transform } from '../parse/tree.js';

/** Where a condition may be evaluated, so that it fails on no row that the query would have dropped before it. */

/**
 * The conjuncts that can be decided on one table's rows, before any join. A constant part of its key is one.
 *
 *     JOIN attribute a ON a.item = f.item AND a.name = 'size' WHERE a.value::int > 3
 *     FROM attribute a WHERE a.name = 'size' AND a.value::int > 3
 */
export function ownConjuncts(occurrence: Occurrence, facts: Facts): Node[] {
  const join = facts.joins.find((other) => other.occurrence === occurrence);
  if (join?.optional) return [];
  const readsNoOther = (conjunct: Node): boolean =>
    tablesIn(conjunct, occurrencesOf(facts)).every((other) => other === occurrence);
  const aloneDropsRows = facts.joins.every(({ optional }) => optional) && facts.filter.every(readsNoOther);
  return [...(join?.on ?? []), ...facts.filter].filter(
    (conjunct) =>
      readsNoOther(conjunct) &&
      tablesIn(conjunct, [occurrence]).length > 0 &&
      (aloneDropsRows || !waitsForJoins(conjunct, facts)),
  );
}

/** Whether a conjunct can fail, and what keeps it from failing may be a condition on another table. */
export function waitsForJoins(conjunct: Node, facts: Facts): boolean {
  const occurrences = occurrencesOf(facts);
  if (!canFail(conjunct, occurrences)) return false;
  const [only, other] = tablesIn(conjunct, occurrences);
  return !only || !!other || testsForValue(conjunct, occurrences) || inheritsConstant(only, facts);
}

/** A star tests its aggregates' arguments for a value, and those are evaluated after the whole filter. */
function testsForValue(conjunct: Node, occurrences: readonly Occurrence[]): boolean {
  const isTest = (node: Node): boolean => !!valueTested(node) && canFail(node, occurrences);
  return findNode(conjunct, isTest) !== undefined;
}

/** From `a.name = f.name AND f.name = 'size'`, Postgres derives `a.name = 'size'`, and applies it first. */
function inheritsConstant(occurrence: Occurrence, facts: Facts): boolean {
  const occurrences = occurrencesOf(facts);
  const equalities = [...facts.joins.flatMap((join) => join.on), ...facts.filter].flatMap(sidesOfEquality);
  const fixed = equalities.flatMap(([side, other]) =>
    tablesIn(other, occurrences).length === 0 ? (asCell(side, occurrences) ?? []) : [],
  );
  const written = fixed.length;
  for (const cell of fixed) {
    for (const sides of equalities) {
      const [from, to] = sides.map((side) => asCell(side, occurrences));
      if (from && to && sameCell(from, cell) && !fixed.some((known) => sameCell(known, to))) fixed.push(to);
    }
  }
  return fixed.slice(written).some((cell) => cell.occurrence === occurrence);
}

/**
 * A join whose foreign key can fail, behind those conjuncts of `residue` that the query applies before it.
 *
 *     ON e.id = d.code::int WHERE d.kind = 'number'
 *     ON e.id = CASE WHEN d.kind = 'number' THEN d.code::int END WHERE d.kind = 'number'
 */
export function guardedJoin(join: KeyJoin, residue: readonly Node[], facts: Facts): KeyJoin {
  const occurrences = occurrencesOf(facts);
  const [keys, gates] = [join.inputs.slice(0, join.key.length), join.inputs.slice(join.key.length)];
  const guarded = (input: Node): Node | undefined => {
    if (!keys.includes(input) || !canFail(input, occurrences)) return undefined;
    const tables = tablesIn(input, occurrences);
    const guards = [...residue.filter((conjunct) => !waitsForJoins(conjunct, facts)), ...gates].filter(
      (guard) => tablesIn(guard, occurrences).every((table) => tables.includes(table)),
    );
    return guards.length > 0 ? onlyWhen(allOf(guardsFirst(guards, occurrences)), input) : undefined;
  };
  return keys.some(guarded) ? { ...join, on: transform(join.on, guarded) } : join;
}
