import type { Node } from '@pgsql/types';
import { refusal } from '../../faults.js';
import {
  attributesIn,
  attributesOf,
  distinctAttributes,
  includes,
  inline,
  passedOn,
  readsAny,
  ref,
  refsTo,
  type Attribute,
  type Definition,
} from '../../ir/attributes.js';
import { aggregate, enumerate, filter, join, onTop, project } from '../../ir/build.js';
import { callIn, coalesce, notDistinct } from '../../ir/expressions.js';
import { isGrouped, isTotal, uniqueKeys } from '../../ir/keys.js';
import type { Aggregate, Join, Operator, Plain } from '../../ir/operators.js';
import { dependsOn, expressionsOf, freeAttributes, inputsOf, mapInputs } from '../../ir/tree.js';
import { among, isInteger, TEXT, type ValueType } from '../../ir/types.js';
import { partition } from '../../lists.js';
import { integer, nameList, typeCast } from '../../parse/build.js';
import { routineName } from '../../parse/tree.js';
import { addAttribute, define, redefined, type Planning } from './planning.js';

/** Evaluates a subquery once for each value that it reads of the query around it. */

/** A subquery that no longer reads the outer row, and the conditions that join it to that row. */
export interface Decorrelated {
  readonly input: Operator;
  readonly conditions: readonly Node[];
}

/** An outer row without a group gets NULLs, where a count should be 0. */
export function withCountsApart(
  total: Aggregate,
  location: number | undefined,
  planning: Planning,
): { input: Aggregate; counts: Definition[] } {
  const counts: Definition[] = [];
  const aggregations = total.aggregations.map((written) => {
    const name = routineName(callIn(written.call).funcname);
    const hasValueForNoRows =
      /^regr_count$|rank$|^cume_dist$/.test(name.name) || planning.references.schema.routine(name)?.custom;
    if (written.kind === 'other' && hasValueForNoRows) {
      const construct = `the aggregate ${name.name}() in a correlated subquery`;
      throw refusal(construct, location, 'Join a grouped subquery instead.');
    }
    if (written.kind !== 'count') return written;
    const { aggregation, definition } = redefined(written, (own) => coalesce(own, integer(0)), planning);
    counts.push(definition);
    return aggregation;
  });
  return { input: aggregate({ ...total, aggregations }), counts };
}

/** A function needs values, so a range that it reads is listed first. */
export function joinLateral(
  rows: Operator,
  plain: Plain,
  conditions: readonly Node[],
  optional: boolean,
  planning: Planning,
): Operator {
  let { query } = plain;
  let input = rows;
  for (const range of attributesIn(query).filter((each) => each.isRange && includes(rows.outputs, each))) {
    const attribute = addAttribute(range.name, false, planning.types.ofAttribute(range), planning);
    input = enumerate(input, { attribute, value: ref(range) }, true);
    query = inline(query, [{ attribute: range, value: ref(attribute) }]);
  }
  return onTop(input, { kind: 'lateral', plain: { ...plain, query }, conditions, optional });
}

/** The operator, applied to the rows of each value of `keys` by themselves. */
export function perKey(
  operator: Operator,
  input: Operator,
  keys: readonly Attribute[],
  mayBeTotal: boolean,
): Operator | undefined {
  const rebuilt = mapInputs(operator, () => input);
  if (rebuilt.kind === 'window' || rebuilt.kind === 'sort')
    return { ...rebuilt, partition: [...refsTo(keys), ...rebuilt.partition] };
  if (rebuilt.kind === 'distinct' || rebuilt.kind === 'domain')
    return { ...rebuilt, outputs: [...keys, ...rebuilt.outputs] };
  if (rebuilt.kind !== 'aggregate' || rebuilt.sets || (isTotal(rebuilt) && !mayBeTotal)) return undefined;
  return aggregate({ ...rebuilt, keys: [...keys.map(passedOn), ...rebuilt.keys] });
}

function keyOfGroups(rows: Operator): readonly Attribute[] | undefined {
  const isOffered = (key: readonly Attribute[]): boolean => key.every((part) => includes(rows.outputs, part));
  return isGrouped(rows) ? uniqueKeys(rows).find(isOffered) : undefined;
}

const hasOneSpelling = (type: ValueType): boolean =>
  isInteger(type) || among('bool', 'date', 'time', 'timestamp', 'timestamptz', 'uuid')(type);

/** A subquery may tell equal values apart, such as 1.0 and 1.00, or 1 month and 30 days. Their text does too. */
function spellingOf(attribute: Attribute, planning: Planning): Definition | undefined {
  const { types, mixesCollations } = planning;
  const type = types.ofAttribute(attribute);
  if (hasOneSpelling(type) || (among('text', 'varchar')(type) && !mixesCollations)) return undefined;
  const text: Node = { CollateClause: { arg: typeCast(ref(attribute), 'text'), collname: nameList('C') } };
  return define(`${attribute.name}_spelling`, types.declare(text, TEXT), planning);
}

/** Evaluates the subquery for each distinct value of what it reads of the rows that reach it, and joins it back on those values. */
export function overDomain(
  subquery: Operator,
  { left, reached, location }: Join,
  planning: Planning,
  mayBeTotal: boolean,
): Decorrelated {
  const read = freeAttributes(subquery).filter((attribute) => includes(left.outputs, attribute));
  const refuse = (what: string): never => {
    const wayOut = 'Compare the outer columns by = in its WHERE, or join it.';
    throw refusal(`a subquery that ${what}`, location, wayOut);
  };
  // The values of a range cannot be listed, so the key of the group that has it stands in for them.
  const [ranges, exact] = partition(read, ({ isRange }) => isRange);
  const readsRanges = (): never => refuse('groups by, or computes with, an aggregate of the query around it');
  const key = ranges.length === 0 ? [] : (keyOfGroups(left) ?? readsRanges());
  const spellings = exact.flatMap((attribute) => spellingOf(attribute, planning) ?? []);
  const outer = distinctAttributes([...exact, ...attributesOf(spellings), ...key]);
  if (outer.some((attribute) => planning.types.ofAttribute(attribute).isUnordered))
    refuse('reads an outer column of a type without equality');
  const hidden = [...outer, ...ranges];

  /** Hands on copies in place of the outer attributes, which the other side of the join has too. */
  function detached(rows: Operator): Decorrelated {
    const definitions = outer.map((attribute) => define(attribute.name, ref(attribute), planning));
    const conditions = definitions.map(({ attribute, value }) => notDistinct(value, ref(attribute)));
    return { input: onTop(rows, { kind: 'project', definitions, hidden }), conditions };
  }

  function pushed(operator: Operator, isTop = false): Operator {
    const result = withDomain(operator, isTop);
    // Only exact columns come through a grouping.
    const offered = inputsOf(result).flatMap(({ outputs }) => outputs);
    const lost = ranges.filter((range) => !includes(offered, range));
    return readsAny(expressionsOf(result), lost) ? readsRanges() : result;
  }

  function withDomain(operator: Operator, isTop: boolean): Operator {
    const domain: Operator = {
      kind: 'domain',
      input: project(filter(left, reached ? [ref(reached)] : []), spellings),
      outputs: hidden,
    };
    if (!dependsOn(operator, read)) return join('inner', domain, operator, []);
    if (operator.kind === 'plain') return joinLateral(domain, operator, [], false, planning);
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
      const left = pushed(operator.left);
      const other = dependsOn(right, read) ? detached(pushed(right)) : { input: right, conditions: [] };
      return join(type, left, other.input, [...other.conditions, ...conditions], operator);
    }
    const input = 'input' in operator ? pushed(operator.input) : operator;
    if (['project', 'filter', 'enumerate', 'lateral'].includes(operator.kind))
      return mapInputs(operator, () => input);
    const grouped = (each: Operator): Operator =>
      perKey(each, input, outer, true) ?? refuse('has grouping sets, and reads the query around it');
    if (!isTotal(operator) || (isTop && mayBeTotal)) return grouped(operator);
    // A total has a row for every outer value, also for one without rows.
    const total = withCountsApart(operator, location, planning);
    const totals = detached(grouped(total.input));
    return project(join('single', domain, totals.input, totals.conditions), total.counts);
  }

  const { input, conditions } = detached(pushed(subquery, true));
  return { input, conditions: inline(conditions, spellings) };
}
