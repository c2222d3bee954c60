import type { Node } from '@pgsql/types';
import { refusal } from '../../faults.js';
import { attributesOf, readsAny, readsRange, type Attribute } from '../../ir/attributes.js';
import { filter, join, project } from '../../ir/build.js';
import type { Join, Operator } from '../../ir/operators.js';
import { dependsOn, expressionsOf, mapInputs, rewrite } from '../../ir/tree.js';
import { isTotal, lateral, overDomain, perKey, withCountsApart, type Detached } from './outer-values.js';
import { onKeys, type Planning } from './planning.js';

/**
 * Makes a join of each subquery that reads its outer row, so that it is evaluated once.
 *
 *   (SELECT avg(x) FROM f WHERE f.k = d.k)  →  LEFT JOIN (SELECT k, avg(x) FROM f GROUP BY k) f ON f.k = d.k
 */
export function decorrelate(root: Operator, planning: Planning): Operator {
  return rewrite(root, (operator) => (operator.kind === 'join' ? unnested(operator, planning) : undefined));
}

function hasOneRow(operator: Operator): boolean {
  if (operator.kind === 'project' || (operator.kind === 'sort' && !operator.limit && !operator.offset))
    return hasOneRow(operator.input);
  if (operator.kind === 'join') return operator.type === 'single' && hasOneRow(operator.left);
  return isTotal(operator) || (operator.kind === 'plain' && !operator.query);
}

function unnested(dependent: Join, planning: Planning): Operator {
  const { type, left, right, conditions, location } = dependent;
  const outer = left.outputs;
  if (!dependsOn(right, outer)) return dependent;
  if (type === 'full') throw refusal('a FULL JOIN to a LATERAL subquery', location);
  const again = (inner: Operator, on = conditions): Operator =>
    unnested(join(type, left, inner, on, dependent), planning);

  const keepsEveryRow =
    type === 'inner' ||
    ((type === 'single' || type === 'left') && conditions.length === 0 && hasOneRow(right));
  if (keepsEveryRow && right.kind === 'project')
    return filter(project(again(right.input, []), right.definitions), conditions);
  if (keepsEveryRow && right.kind === 'join' && right.type === 'single') {
    return filter(
      unnested(join('single', again(right.left, []), right.right, right.conditions, right), planning),
      conditions,
    );
  }
  if (right.kind === 'plain' && (type === 'inner' || (type === 'left' && !readsRange(conditions)))) {
    return type === 'inner'
      ? filter(lateral(left, right, [], false, planning), conditions)
      : lateral(left, right, conditions, true, planning);
  }

  const total = keepsEveryRow && isTotal(right) ? withCountsApart(right, location, planning) : undefined;
  const subquery = total?.input ?? right;
  const detached =
    pulledUp(subquery, outer, planning, !!total) ?? overDomain(subquery, dependent, planning, !!total);
  if (!total) return join(type, left, detached.input, [...detached.conditions, ...conditions], dependent);
  return filter(
    project(join('single', left, detached.input, detached.conditions, dependent), total.counts),
    conditions,
  );
}

/** Moves the conditions on the outer row to the top. Past a grouping only equalities can go, as more keys. */
function pulledUp(
  operator: Operator,
  outer: readonly Attribute[],
  planning: Planning,
  mayBeTotal = false,
): Detached | undefined {
  if (!dependsOn(operator, outer)) return { input: operator, conditions: [] };
  const below = (input: Operator): Detached | undefined => pulledUp(input, outer, planning);
  const isCorrelated = (expression: Node): boolean => readsAny(expression, outer);
  const own = expressionsOf(operator);
  const local = own.filter((condition) => !isCorrelated(condition));

  if (operator.kind === 'join') {
    const [left, right] = [below(operator.left), below(operator.right)];
    const mustStay = operator.type !== 'inner' && (local.length < own.length || !!right?.conditions.length);
    if (!left || !right || mustStay || operator.type === 'full') return undefined;
    const input = join(operator.type, left.input, right.input, local, operator);
    return { input, conditions: [...left.conditions, ...right.conditions, ...own.filter(isCorrelated)] };
  }
  const inner = 'input' in operator ? below(operator.input) : undefined;
  if (!inner) return undefined;
  if (operator.kind === 'filter')
    return {
      input: filter(inner.input, local),
      conditions: [...inner.conditions, ...own.filter(isCorrelated)],
    };
  if (local.length < own.length) return undefined;
  if (['project', 'enumerate', 'lateral'].includes(operator.kind))
    return { ...inner, input: mapInputs(operator, () => inner.input) };

  const { keys = [], conditions = [] } = onKeys(inner.conditions, inner.input.outputs, planning) ?? {};
  if (keys.length === 0) return undefined;
  const input = perKey(operator, project(inner.input, keys), attributesOf(keys), mayBeTotal);
  return input && { input, conditions };
}
