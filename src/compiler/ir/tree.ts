import type { Node } from '@pgsql/types';
import type { Table } from '../../schema/schema.js';
import { attributesIn, distinctAttributes, includes, ref, type Attribute } from './attributes.js';
import { occurrencesOf, type Facts } from './block.js';
import { definedBy, join, onTop } from './build.js';
import { operandsOf } from './expressions.js';
import type { Aggregation, Join, Operator, OperatorTree, Ordering, SortKey } from './operators.js';

/** Ways to look into a tree of operators, and to rebuild it. */

export function inputsOf(operator: Operator): Operator[] {
  if (operator.kind === 'join') return [operator.left, operator.right];
  if (operator.kind === 'union') return operator.branches.map(({ input }) => input);
  return 'input' in operator ? [operator.input] : [];
}

/** Whether a join may repeat a left row. The others stand for subqueries, and keep or drop it. */
export const makesPairs = ({ type }: Join): boolean => ['inner', 'left', 'full'].includes(type);

export const testsExistence = ({ type }: Join): boolean => ['semi', 'anti', 'mark'].includes(type);

/** Inputs first. An operator that stands in two places is listed once. */
export function operatorsIn(root: Operator): Operator[] {
  const found = new Set<Operator>();
  const visit = (operator: Operator): void => {
    if (found.has(operator)) return;
    inputsOf(operator).forEach(visit);
    found.add(operator);
  };
  visit(root);
  return [...found];
}

/** The same operator on other inputs. It hands on all that they do, if it is of a kind that can. */
export function mapInputs(operator: Operator, map: (input: Operator) => Operator): Operator {
  if (operator.kind === 'join') {
    const { type, left, right, conditions } = operator;
    return join(type, map(left), map(right), conditions, operator);
  }
  if (operator.kind === 'union') {
    return { ...operator, branches: operator.branches.map((each) => ({ ...each, input: map(each.input) })) };
  }
  if (!('input' in operator)) return operator;
  const input = map(operator.input);
  const hasOwnOutputs =
    operator.kind === 'aggregate' || operator.kind === 'distinct' || operator.kind === 'domain';
  return hasOwnOutputs ? { ...operator, input } : onTop(input, operator);
}

/** Applies a rule to each operator, inputs first. */
export function rewrite(root: Operator, rule: (operator: Operator) => Operator | undefined): Operator {
  const rebuilt = mapInputs(root, (input) => rewrite(input, rule));
  return rule(rebuilt) ?? rebuilt;
}

export const valuesOf = (items: readonly { readonly value: Node }[]): Node[] =>
  items.map(({ value }) => value);

export function expressionsOfOrdering({ partition, order, ties, limit, offset }: Ordering): Node[] {
  return [...partition, ...valuesOf(order), ...ties, ...[limit ?? [], offset ?? []].flat()];
}

const expressionsOfAggregation = ({ argument, call }: Aggregation): Node[] => [argument, call ?? []].flat();

/** The operator's own expressions over attributes. Those of a scan or a block read cells, and are not among them. */
export function expressionsOf(operator: Operator): Node[] {
  switch (operator.kind) {
    case 'plain':
      return operator.query ? [operator.query] : [];
    case 'project':
      return valuesOf(operator.definitions);
    case 'filter':
    case 'join':
      return [...operator.conditions];
    case 'lateral':
      return [...expressionsOf(operator.plain), ...operator.conditions];
    case 'aggregate':
      return [...valuesOf(operator.keys), ...operator.aggregations.flatMap(expressionsOfAggregation)];
    case 'enumerate':
      return [operator.definition.value, ...(operator.among ? [ref(operator.among)] : [])];
    case 'window':
      return [
        ...expressionsOfOrdering(operator),
        ...valuesOf(operator.inherited),
        ...expressionsOfAggregation(operator.aggregation),
      ];
    case 'sort':
      return expressionsOfOrdering(operator);
    case 'union':
      return operator.branches.flatMap(({ columns }) => valuesOf(columns));
    default:
      return [];
  }
}

export function aggregationsOf(operator: Operator): readonly Aggregation[] {
  if (operator.kind === 'window') return [operator.aggregation];
  return operator.kind === 'aggregate' ? operator.aggregations : [];
}

/** What an operator evaluates on each row: its expressions, with the operands of an aggregate in place of its call. */
export function scalarsOf(operator: Operator): Node[] {
  const calls = aggregationsOf(operator).flatMap(({ call }) => call ?? []);
  return [...expressionsOf(operator).filter((node) => !calls.includes(node)), ...calls.flatMap(operandsOf)];
}

/** The attributes that a subtree takes from the query around it. */
export function freeAttributes(root: Operator): Attribute[] {
  const operators = operatorsIn(root);
  const defined = new Set(operators.flatMap(definedBy).map(({ id }) => id));
  const read = operators.flatMap((operator) => attributesIn(expressionsOf(operator)));
  return distinctAttributes(read.filter(({ id }) => !defined.has(id)));
}

export const dependsOn = (root: Operator, attributes: readonly Attribute[]): boolean =>
  freeAttributes(root).some((attribute) => includes(attributes, attribute));

/** The order in which an operator's rows come, as SQL's users expect a subquery's ORDER BY to last. */
export function orderOf(operator: Operator): readonly SortKey[] {
  if (operator.kind === 'sort' && operator.order.length > 0) return operator.order;
  if (operator.kind === 'join') return makesPairs(operator) ? [] : orderOf(operator.left);
  if (operator.kind === 'window')
    return operator.partition.length + operator.order.length === 0 ? operator.inherited : [];
  const keepsOrder = operator.kind === 'sort' || operator.kind === 'project' || operator.kind === 'filter';
  return keepsOrder ? orderOf(operator.input) : [];
}

export const ascending = (value: Node): SortKey => ({ value, descending: false, nullsFirst: false });

export const flipped = <T extends Omit<SortKey, 'value'>>(key: T): T => ({
  ...key,
  descending: !key.descending,
  nullsFirst: !key.nullsFirst,
});

export function factsIn({ input }: OperatorTree): Facts[] {
  return operatorsIn(input).flatMap((operator) => {
    if (operator.kind === 'scan') return operator.facts;
    if (operator.kind === 'block') return operator.groups.facts;
    return operator.kind === 'standard' ? operator.rows.readings.map(({ facts }) => facts) : [];
  });
}

export function tablesReadBy(query: OperatorTree): Table[] {
  return [...new Set(factsIn(query).flatMap((facts) => occurrencesOf(facts).map(({ table }) => table)))];
}

/** The block, if the tree only filters one and computes with it. */
export function soleBlock(operator: Operator): (Operator & { kind: 'block' }) | undefined {
  if (operator.kind === 'project' || operator.kind === 'filter') return soleBlock(operator.input);
  return operator.kind === 'block' ? operator : undefined;
}
