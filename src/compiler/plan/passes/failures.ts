import type { Node } from '@pgsql/types';
import {
  asAttribute,
  attributesOf,
  inlineIn,
  readsAny,
  readsOnly,
  ref,
  type Attribute,
  type Definition,
} from '../../ir/attributes.js';
import { occurrencesOf } from '../../ir/block.js';
import { filter, join, onTop, project } from '../../ir/build.js';
import { asEquality } from '../../ir/expressions.js';
import { canRejectInput } from '../../ir/fallible.js';
import { hasOneRow } from '../../ir/keys.js';
import type { Join, Operator } from '../../ir/operators.js';
import {
  dependsOn,
  inputsOf,
  mapInputs,
  operatorsIn,
  scalarsOf,
  testsExistence,
  valuesOf,
} from '../../ir/tree.js';
import { partition } from '../../lists.js';
import { integer, onlyWhen, valueTest } from '../../parse/build.js';
import { uniqueSide } from './find-unique-sides.js';
import { define, onTree, type Planning } from './planning.js';

/** What may fail is evaluated only on rows on which Postgres would evaluate it. */

/** A scalar subquery fails if it has two rows. */
export const mayFindSeveral = (subquery: Join, planning: Planning): boolean =>
  subquery.type === 'single' && !hasOneRow(subquery.right) && !uniqueSide(subquery, planning);

/** Whether a subtree may fail on some of its rows. What reads nothing but the `given` attributes does not count. */
export function subtreeCanFail(
  root: Operator,
  planning: Planning,
  given: readonly Attribute[] = [],
): boolean {
  const isInput = (node: Node): boolean => !!asAttribute(node) && !readsAny(node, given);
  return operatorsIn(root).some((operator) => {
    if (operator.kind === 'join' && mayFindSeveral(operator, planning)) return true;
    if (operator.kind === 'scan') {
      const { facts, definitions } = operator;
      const own = [...facts.filter, ...facts.joins.flatMap(({ on }) => on), ...valuesOf(definitions)];
      return own.some((expression) => canRejectInput(expression, { occurrences: occurrencesOf(facts) }));
    }
    return scalarsOf(operator).some((expression) =>
      canRejectInput(expression, { types: planning.types, isInput }),
    );
  });
}

/**
 * Moves filters below the subqueries that may fail, before those take their outer values.
 *
 *   (SELECT k, (SELECT …) FROM d) WHERE k > 2  →  SELECT k, (SELECT …) FROM d WHERE k > 2
 */
export const filterBeforeSubqueries = onTree((root, planning) => {
  // Those subqueries' joins, and all operators above them.
  const risky = new Set<Operator>();
  for (const at of operatorsIn(root)) {
    const isCorrelated = at.kind === 'join' && dependsOn(at.right, at.left.outputs);
    const isAbove = inputsOf(at).some((input) => risky.has(input));
    if (isAbove || (isCorrelated && subtreeCanFail(at.right, planning))) risky.add(at);
  }

  function withConditions(operator: Operator, conditions: readonly Node[]): Operator {
    if (!risky.has(operator)) return filter(operator, conditions);
    // Its own conditions come first, since they may guard the others.
    if (operator.kind === 'filter')
      return withConditions(operator.input, [...operator.conditions, ...conditions]);
    const takesConditions = (input: Operator): boolean =>
      operator.kind === 'join'
        ? operator.type === 'inner' || (operator.type !== 'full' && input === operator.left)
        : operator.kind === 'project';
    const into = (input: Operator): Node[] =>
      conditions.filter(
        (each) => takesConditions(input) && readsOnly(each, input.outputs) && !canRejectInput(each, planning),
      );
    const moved = inputsOf(operator).flatMap(into);
    const kept = conditions.filter((condition) => !moved.includes(condition));
    return filter(
      mapInputs(operator, (input) => withConditions(input, into(input))),
      kept,
    );
  }
  return withConditions(root, []);
});

/** Those conditions of some inner joins that may fail, and so wait until a subquery's rows have met its domain. */
export function waitingForDomain(
  conditions: readonly Node[],
  inputs: readonly Operator[],
  planning: Planning,
): Node[] {
  const domains = inputs.filter((input) => operatorsIn(input).some(({ kind }) => kind === 'domain'));
  if (domains.length === 0) return [];
  const fallible = conditions.filter((condition) => canRejectInput(condition, planning));
  const joins = (condition: Node): boolean =>
    !!asEquality(condition) && !inputs.some(({ outputs }) => readsOnly(condition, outputs));
  const joinsDomain = (condition: Node): boolean =>
    joins(condition) && domains.some(({ outputs }) => readsAny(condition, outputs));
  // Without any equality, every pair of rows would meet.
  const isJoinedSafely = conditions.some(
    (condition) => joinsDomain(condition) && !fallible.includes(condition),
  );
  return fallible.filter((condition) => !joins(condition) || (isJoinedSafely && joinsDomain(condition)));
}

/**
 * Moves each computed column that may fail up to its first reader, past the joins and filters that drop rows.
 *
 *   (SELECT k, a / b AS r FROM f) f JOIN d ON …  →  SELECT a / b AS r FROM (SELECT k, a, b FROM f) f JOIN d ON …
 */
export const postponeFailures = onTree((root, planning) => {
  /** An operator without some of its columns, which are still to be computed from the others. */
  interface Postponed {
    readonly rows: Operator;
    readonly late: readonly Definition[];
  }
  const whole = (operator: Operator): Operator => {
    const { rows, late } = postponed(operator);
    return project(rows, late);
  };

  /** An input, with the columns that are `read` computed after all. */
  function feeding(input: Operator, read: readonly Node[]): Postponed {
    const { rows, late } = postponed(input);
    const [due, later] = partition(late, ({ attribute }) => readsAny(read, [attribute]));
    return { rows: project(rows, due), late: later };
  }

  function postponed(operator: Operator): Postponed {
    if (operator.kind === 'filter') {
      const { rows, late } = feeding(operator.input, operator.conditions);
      return { rows: onTop(rows, operator), late };
    }
    if (operator.kind === 'project' && !operator.hidden) {
      const { input, definitions } = operator;
      const ranges = valuesOf(definitions.filter(({ attribute }) => attribute.isRange));
      const { rows, late } = feeding(input, ranges);
      const waits = ({ attribute, value }: Definition): boolean =>
        !attribute.isRange && (readsAny(value, attributesOf(late)) || canRejectInput(value, planning));
      const [waiting, now] = partition(definitions, waits);
      const added = inlineIn(waiting, late);
      return { rows: project(rows, now), late: [...late, ...added] };
    }
    if (operator.kind !== 'join' || operator.type === 'full')
      return { rows: mapInputs(operator, whole), late: [] };

    const { type, conditions, reached } = operator;
    const left = feeding(operator.left, [...conditions, ...(reached ? [ref(reached)] : [])]);
    let right = feeding(operator.right, conditions);
    if (type !== 'inner' && right.late.length > 0) {
      const witness = define('is_found', integer(1), planning);
      const isFound = valueTest(ref(witness.attribute));
      const late = right.late.map((each) => ({ ...each, value: onlyWhen(isFound, each.value) }));
      right = { rows: project(right.rows, [witness]), late: testsExistence(operator) ? [] : late };
    }
    const rows = join(type, left.rows, right.rows, conditions, operator);
    return { rows, late: [...left.late, ...right.late] };
  }

  return whole(root);
});
