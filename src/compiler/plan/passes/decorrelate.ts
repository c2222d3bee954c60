import { Fault, refusal } from '../../faults.js';
import {
  attributesOf,
  includes,
  readsAny,
  readsOnly,
  readsRange,
  type Attribute,
} from '../../ir/attributes.js';
import { definedBy, filter, join, project } from '../../ir/build.js';
import { hasOneRow, isTotal } from '../../ir/keys.js';
import type { Join, Operator } from '../../ir/operators.js';
import { dependsOn, expressionsOf, mapInputs } from '../../ir/tree.js';
import { partition } from '../../lists.js';
import { boolean } from '../../parse/build.js';
import { mayFindSeveral, subtreeCanFail } from './failures.js';
import { joinLateral, overDomain, perKey, withCountsApart, type Decorrelated } from './outer-values.js';
import { define, onEach, onKeys, type Planning } from './planning.js';

/**
 * Makes a join of each subquery that reads its outer row, so that it is evaluated once.
 *
 *   (SELECT avg(x) FROM f WHERE f.k = d.k)  →  LEFT JOIN (SELECT k, avg(x) FROM f GROUP BY k) f ON f.k = d.k
 */
export const decorrelate = onEach(['join'], unnested);

function unnested(written: Join, planning: Planning): Operator {
  const { type, left, right, conditions, reached, location } = written;
  const outer = left.outputs;
  const isGuarded = !!reached && subtreeCanFail(right, planning);
  const finished = (joined: Join): Join =>
    isGuarded || mayFindSeveral(joined, planning) ? joined : withoutGuard(joined);
  if (!dependsOn(right, outer)) {
    if (reached ?? (type !== 'single' || !hasOneRow(right) || !subtreeCanFail(right, planning)))
      return finished(written);
    // Every row reaches it, but there may be none.
    const always = define('is_reached', boolean(true), planning);
    return join(type, project(left, [always]), right, conditions, { location, reached: always.attribute });
  }
  if (type === 'full') throw refusal('a FULL JOIN to a LATERAL subquery', location);
  const again = (inner: Operator): Operator => unnested(join(type, left, inner, [], written), planning);
  /** a, LATERAL (b JOIN c)  →  (a, LATERAL b) JOIN LATERAL c */
  const inTurn = (inner: Join): Operator =>
    filter(
      unnested(join(inner.type, again(inner.left), inner.right, inner.conditions, inner), planning),
      conditions,
    );

  const keepsEveryRow =
    type === 'inner' ||
    ((type === 'single' || type === 'left') && conditions.length === 0 && hasOneRow(right));
  if (keepsEveryRow && !isGuarded) {
    if (right.kind === 'project') return filter(project(again(right.input), right.definitions), conditions);
    if (right.kind === 'join' && right.type === 'single') return inTurn(right);
  }
  if (right.kind === 'plain' && (type === 'inner' || (type === 'left' && !readsRange(conditions)))) {
    return type === 'inner'
      ? filter(joinLateral(left, right, [], false, planning), conditions)
      : joinLateral(left, right, conditions, true, planning);
  }

  const total = keepsEveryRow && isTotal(right) ? withCountsApart(right, location, planning) : undefined;
  const subquery = total?.input ?? right;
  const pulled = pulledUp(subquery, outer, planning, !!total);
  if (!pulled && type === 'inner') {
    if (right.kind === 'join' && right.type !== 'full') return inTurn(right);
    if (right.kind === 'filter') return filter(again(right.input), [...right.conditions, ...conditions]);
  }
  // Pulled up, it is evaluated for all values of its keys, and not only for those that are asked for.
  const testsOuterRow = pulled?.conditions.some((condition) => readsOnly(condition, outer));
  const detached =
    pulled && !isGuarded && !subtreeCanFail(subquery, planning, testsOuterRow ? [] : outer)
      ? pulled
      : overDomainOr(pulled, () =>
          overDomain(subquery, isGuarded ? written : withoutGuard(written), planning, !!total),
        );
  if (!total)
    return finished(join(type, left, detached.input, [...detached.conditions, ...conditions], written));
  const totals = finished(join('single', left, detached.input, detached.conditions, written));
  return filter(project(totals, total.counts), conditions);
}

/** Which rows reach a subquery matters only if it may fail. Its guard may read an outer row, and so goes at once. */
function withoutGuard(subquery: Join): Join {
  const { type, left, right, conditions, reached } = subquery;
  const isGuard = reached && left.kind === 'project' && includes(definedBy(left), reached);
  return join(type, isGuard ? left.input : left, right, conditions, { ...subquery, reached: undefined });
}

/** A subquery that can be pulled up is not refused because it might fail. */
function overDomainOr(pulled: Decorrelated | undefined, overItsDomain: () => Decorrelated): Decorrelated {
  try {
    return overItsDomain();
  } catch (error) {
    if (pulled && error instanceof Fault) return pulled;
    throw error;
  }
}

/** Moves the conditions on the outer row to the top. Past a grouping only equalities can go, as more keys. */
function pulledUp(
  operator: Operator,
  outer: readonly Attribute[],
  planning: Planning,
  mayBeTotal = false,
): Decorrelated | undefined {
  if (!dependsOn(operator, outer)) return { input: operator, conditions: [] };
  const below = (input: Operator): Decorrelated | undefined => pulledUp(input, outer, planning);
  const [correlated, local] = partition(expressionsOf(operator), (each) => readsAny(each, outer));

  if (operator.kind === 'join') {
    const [left, right] = [below(operator.left), below(operator.right)];
    const mustStay = operator.type !== 'inner' && (correlated.length > 0 || !!right?.conditions.length);
    if (!left || !right || mustStay || operator.type === 'full') return undefined;
    const input = join(operator.type, left.input, right.input, local, operator);
    return { input, conditions: [...left.conditions, ...right.conditions, ...correlated] };
  }
  const inner = 'input' in operator ? below(operator.input) : undefined;
  if (!inner) return undefined;
  if (operator.kind === 'filter')
    return { input: filter(inner.input, local), conditions: [...inner.conditions, ...correlated] };
  if (correlated.length > 0) return undefined;
  if (['project', 'enumerate', 'lateral'].includes(operator.kind))
    return { ...inner, input: mapInputs(operator, () => inner.input) };

  const { keys = [], conditions = [] } = onKeys(inner.conditions, inner.input.outputs, planning) ?? {};
  if (keys.length === 0) return undefined;
  const input = perKey(operator, project(inner.input, keys), attributesOf(keys), mayBeTotal);
  return input && { input, conditions };
}
