import type { Node } from '@pgsql/types';
import { asEquality, operandsOf } from '../../ir/expressions.js';
import { allOf, anyOf } from '../../parse/build.js';
import { conjunctsOf, connectedBy, fieldsIn, fingerprint } from '../../parse/tree.js';
import { onEach } from './planning.js';

/**
 * Takes what all the arms of an OR have in common out of it, so that a join in each arm is a join.
 *
 *   (a.k = b.k AND x) OR (a.k = b.k AND y)  →  a.k = b.k AND (x OR y)
 */
export const factorConditions = onEach(['filter', 'join'], (operator) => ({
  ...operator,
  conditions: operator.conditions.flatMap(factored),
}));

function factored(condition: Node): Node[] {
  if (fieldsIn(condition, 'A_Const').boolval?.boolval) return [];
  const arms = connectedBy('OR_EXPR', condition)?.map(conjunctsOf) ?? [];
  const isCommon = (conjunct: Node): boolean =>
    arms.every((arm) => arm.some((other) => textOf(other) === textOf(conjunct)));
  const common = arms[0]?.filter(isCommon) ?? [];
  if (common.length === 0) return [condition];
  const rest = arms.map((arm) => arm.filter((conjunct) => !isCommon(conjunct)));
  return rest.some((arm) => arm.length === 0) ? common : [...common, anyOf(rest.map(allOf))];
}

/** The same for a = b and b = a. */
function textOf(conjunct: Node): string {
  return asEquality(conjunct)?.nullsAreEqual === false
    ? operandsOf(conjunct).map(fingerprint).sort().join()
    : fingerprint(conjunct);
}
