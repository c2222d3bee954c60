import type { Node } from '@pgsql/types';
import { refusal } from '../../faults.js';
import {
  attributesIn,
  attributesOf,
  includes,
  passedOn,
  readsAny,
  readsRange,
  ref,
  substitute,
  type Attribute,
  type Definition,
} from '../../ir/attributes.js';
import { aggregate, enumerate, filter, join, project } from '../../ir/build.js';
import { coalesce, notDistinct } from '../../ir/expressions.js';
import type { Aggregate, Join, Operator, Plain } from '../../ir/operators.js';
import { dependsOn, expressionsOf, freeAttributes, mapInputs, rewrite } from '../../ir/tree.js';
import { BIGINT } from '../../ir/types.js';
import { integer } from '../../parse/build.js';
import { routineName } from '../../parse/tree.js';
import { addAttribute, define, onKeys, type Planning } from './planning.js';

/**
 * Makes a join of each subquery that reads its outer row, so that it is evaluated once.
 *
 *   (SELECT avg(x) FROM f WHERE f.k = d.k)  →  LEFT JOIN (SELECT k, avg(x) FROM f GROUP BY k) f ON f.k = d.k
 */
export function decorrelate(root: Operator, planning: Planning): Operator {
  return rewrite(root, (operator) => (operator.kind === 'join' ? unnested(operator, planning) : undefined));
}

/** A subquery that no longer reads the outer row, and the conditions that join it to that row. */
interface Detached {
  readonly input: Operator;
  readonly conditions: readonly Node[];
}

const isTotal = (operator: Operator): operator is Aggregate =>
  operator.kind === 'aggregate' && operator.keys.length === 0 && !operator.sets;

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

/** An outer row without a group gets NULLs, where a count should be 0. */
function withCountsApart(
  total: Aggregate,
  location: number | undefined,
  planning: Planning,
): { input: Aggregate; counts: Definition[] } {
  const counts: Definition[] = [];
  const aggregations = total.aggregations.map((aggregation) => {
    const { attribute, kind, call } = aggregation;
    const name = routineName(call && 'FuncCall' in call ? call.FuncCall.funcname : []);
    if (
      kind === 'other' &&
      (/^regr_count$|rank$|^cume_dist$/.test(name.name) || planning.references.schema.routine(name)?.custom)
    )
      throw refusal(
        `the aggregate ${name.name}() in a correlated subquery`,
        location,
        'Join a grouped subquery instead.',
      );
    if (kind !== 'count') return aggregation;
    const found = addAttribute(attribute.name, true, BIGINT, planning);
    counts.push({ attribute, value: planning.types.declare(coalesce(ref(found), integer(0)), BIGINT) });
    return { ...aggregation, attribute: found };
  });
  return { input: aggregate({ ...total, aggregations }), counts };
}

/** A function needs values, so a range that it reads is listed first. */
function lateral(
  rows: Operator,
  plain: Plain,
  conditions: readonly Node[],
  optional: boolean,
  planning: Planning,
): Operator {
  let input = rows;
  const values = new Map<number, Node>();
  for (const range of attributesIn(plain.query).filter(
    (attribute) => attribute.isRange && includes(rows.outputs, attribute),
  )) {
    const attribute = addAttribute(range.name, false, planning.types.ofAttribute(range), planning);
    input = enumerate(input, { attribute, value: ref(range) }, true);
    values.set(range.id, ref(attribute));
  }
  const query = substitute(plain.query, ({ id }) => values.get(id));
  return {
    kind: 'lateral',
    input,
    plain: { ...plain, query },
    conditions,
    optional,
    outputs: [...input.outputs, ...plain.columns],
  };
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

/** The operator, applied to the rows of each value of `keys` by themselves. */
function perKey(
  operator: Operator,
  input: Operator,
  keys: readonly Attribute[],
  mayBeTotal: boolean,
): Operator | undefined {
  const rebuilt = mapInputs(operator, () => input);
  if (rebuilt.kind === 'window' || rebuilt.kind === 'sort')
    return { ...rebuilt, partition: [...keys.map((key) => ref(key)), ...rebuilt.partition] };
  if (rebuilt.kind === 'distinct' || rebuilt.kind === 'domain')
    return { ...rebuilt, outputs: [...keys, ...rebuilt.outputs] };
  if (rebuilt.kind !== 'aggregate' || rebuilt.sets || (isTotal(rebuilt) && !mayBeTotal)) return undefined;
  return aggregate({ ...rebuilt, keys: [...keys.map(passedOn), ...rebuilt.keys] });
}

/** Hands on `copies` in place of the outer attributes, which the other side of the join has too. */
function renamed(input: Operator, hidden: readonly Attribute[], copies: readonly Definition[]): Operator {
  return mapInputs({ kind: 'project', input, definitions: copies, hidden, outputs: [] }, () => input);
}

/** Evaluates the subquery for each distinct value of what it reads outside, and joins it back on those values. */
function overDomain(
  subquery: Operator,
  { left, location }: Join,
  planning: Planning,
  mayBeTotal: boolean,
): Detached {
  const outer = freeAttributes(subquery).filter((attribute) => includes(left.outputs, attribute));
  const refuse = (what: string): never => {
    throw refusal(
      `a subquery that ${what}`,
      location,
      'Compare the outer columns by = in its WHERE, or join it.',
    );
  };
  if (outer.some(({ isRange }) => isRange))
    refuse('groups by, or computes with, an aggregate of the query around it');
  if (outer.some((attribute) => planning.types.ofAttribute(attribute).isUnordered))
    refuse('reads an outer column of a type without equality');
  const copies = (): Definition[] =>
    outer.map((attribute) => define(attribute.name, ref(attribute), planning));
  const matching = (a: readonly Attribute[], b: readonly Definition[]): Node[] =>
    a.flatMap((attribute, index) => (b[index] ? notDistinct(ref(attribute), ref(b[index].attribute)) : []));

  function pushed(operator: Operator, isTop = false): Operator {
    const domain: Operator = { kind: 'domain', input: left, outputs: outer };
    if (!dependsOn(operator, outer)) return join('inner', domain, operator, []);
    if (operator.kind === 'plain') return lateral(domain, operator, [], false, planning);
    if (operator.kind === 'union') {
      const columns = outer.map((attribute) => ({ name: attribute.name, value: ref(attribute) }));
      const branches = operator.branches.map((branch) => ({
        input: pushed(branch.input),
        columns: [...columns, ...branch.columns],
      }));
      return { ...operator, branches, outputs: [...outer, ...operator.outputs] };
    }
    if (operator.kind === 'join') {
      const { type, right, conditions } = operator;
      if (type === 'full') refuse('has a FULL JOIN and reads the query around it');
      if (!dependsOn(right, outer)) return join(type, pushed(operator.left), right, conditions, operator);
      const keys = copies();
      return join(
        type,
        pushed(operator.left),
        renamed(pushed(right), outer, keys),
        [...matching(outer, keys), ...conditions],
        operator,
      );
    }
    const input = 'input' in operator ? pushed(operator.input) : operator;
    if (['project', 'filter', 'enumerate', 'lateral'].includes(operator.kind))
      return mapInputs(operator, () => input);
    return (
      perKey(operator, input, outer, isTop && mayBeTotal) ??
      refuse('has a grand total below its top, and reads the query around it')
    );
  }

  const keys = copies();
  return { input: renamed(pushed(subquery, true), outer, keys), conditions: matching(outer, keys) };
}
