import type { Node } from '@pgsql/types';
import type { Plan } from './compile.js';
import { substitute } from './ir/attributes.js';
import { aggregateCall, occurrencesOf, type Facts } from './ir/block.js';
import { bareColumn } from './ir/expressions.js';
import type { Aggregation, Block, Operator, Ordering, Ranking } from './ir/operators.js';
import { inputsOf, valuesOf } from './ir/tree.js';
import { print } from './parse/print.js';
import { describeSources } from './plan/block.js';
import type { Hints } from './plan/hints.js';
import { planLeaves, type LeafPlans } from './plan/leaves.js';
import { readsOnlyFact } from './plan/monotone.js';

/** A plan for people: its operators from the top down, how each table is read, and why a range may not be tight. */
export function explain({ query, obstacles }: Plan, hints: Hints): string[] {
  const leaves = planLeaves(query, false, hints);
  const lines = (operator: Operator): string[] => {
    const details = [
      ...tablesOf(operator, leaves, hints),
      ...loosenessOf(operator, leaves).map((why) => `not tight ${why}`),
    ];
    const below = [...details.map((detail) => `- ${detail}`), ...inputsOf(operator).flatMap(lines)];
    return [titleOf(operator), ...below.map((line) => `  ${line}`)];
  };
  return [
    `Answer ${query.columns.map(({ name }) => name).join(', ')}${orderingText(query.ordering)}`,
    ...[...new Set(obstacles)].map((obstacle) => `  - not one star block as written, because of ${obstacle}`),
    ...lines(query.input).map((line) => `  ${line}`),
  ];
}

const text = (node: Node): string => print(substitute(node, ({ name }) => bareColumn(name)));

const listed = (word: string, nodes: readonly Node[], joint = ', '): string =>
  nodes.length > 0 ? ` ${word} ${nodes.map(text).join(joint)}` : '';

function rankingText({ partition, order }: Ranking): string {
  const keys = order.map(({ value, descending }) => `${text(value)}${descending ? ' DESC' : ''}`);
  return `${listed('for each', partition)}${keys.length > 0 ? ` ordered by ${keys.join(', ')}` : ''}`;
}

function orderingText(ordering: Ordering): string {
  const clause = (word: 'limit' | 'offset'): string => listed(word, [ordering[word] ?? []].flat());
  return rankingText(ordering) + clause('limit') + clause('offset');
}

const callText = ({ call, kind, argument }: Aggregation): string =>
  call ? text(call) : `${kind}(${text(argument)})`;

function factsText(facts: Facts): string {
  const aliases = occurrencesOf(facts).map(({ alias }) => alias);
  return aliases.join(' ⋈ ') + listed('where', facts.filter, ' AND ');
}

export function titleOf(operator: Operator): string {
  const names = (items: readonly { readonly name: string }[]): string =>
    items.map(({ name }) => name).join(', ');
  switch (operator.kind) {
    case 'block': {
      const { aggregates, keys, facts } = operator.groups;
      const calls = aggregates.map((aggregate) => aggregateCall(aggregate, print(aggregate.argument)));
      return `Star block ${calls.join(', ') || 'groups'}${listed('by', keys)} from ${factsText(facts)}`;
    }
    case 'scan':
      return `Scan ${factsText(operator.facts)}`;
    case 'standard':
      return `Standard query ${names(operator.keys)}`;
    case 'plain':
      return operator.query ? `Plain rows ${names(operator.columns)}` : 'One row';
    case 'project':
      return `Compute ${operator.definitions.map(({ attribute, value }) => `${attribute.name} = ${text(value)}`).join(', ')}`;
    case 'filter':
      return `Filter ${operator.conditions.map(text).join(' AND ')}`;
    case 'join':
      return `Join (${operator.type})${listed('on', operator.conditions, ' AND ')}`;
    case 'lateral':
      return `Lateral ${names(operator.plain.columns)}`;
    case 'aggregate':
      return `${operator.addsOnlyCertain ? 'Partial aggregate' : 'Aggregate'} ${operator.aggregations.map(callText).join(', ') || 'groups'}${listed('by', valuesOf(operator.keys))}`;
    case 'enumerate':
      return `List the values of ${text(operator.definition.value)}`;
    case 'distinct':
    case 'domain':
      return `Distinct ${names(operator.outputs)}`;
    case 'window':
      return `Window ${callText(operator.aggregation)}${rankingText(operator)}`;
    case 'sort':
      return `First rows${orderingText(operator)}`;
    case 'union':
      return 'Union all';
  }
}

function tablesOf(operator: Operator, { blocks, scans, standardQueries }: LeafPlans, hints: Hints): string[] {
  const plans = [
    operator.kind === 'block' && blocks.get(operator)?.facts,
    operator.kind === 'scan' && scans.get(operator),
    ...((operator.kind === 'standard' && standardQueries.get(operator)) || []).map(({ facts }) => facts),
  ];
  return [...new Set(plans.flatMap((plan) => (plan ? describeSources(plan, hints) : [])))];
}

function loosenessOf(operator: Operator, leaves: LeafPlans): string[] {
  if (operator.kind === 'block')
    return loosenessOfBlock(operator, leaves.blocks.get(operator)?.monotone ?? false);
  if (operator.kind === 'aggregate')
    return ['where several of its rows are in doubt, since they are taken to be independent'];
  return operator.kind === 'window'
    ? ['unless it is a single value, since its rows are taken to be independent']
    : [];
}

/** Each of these holds only where the data tangles the bundles, which the SQL checks. */
function loosenessOfBlock({ groups: { aggregates, facts } }: Block, isMonotone: boolean): string[] {
  const tangled = 'if a fact hangs on two uncertain keys, or on one through a conflicting foreign key';
  const reasons = aggregates.flatMap(({ kind, name, argument }) => {
    if (kind === 'count_distinct')
      return `for ${name} if a fact has two values of its argument${isMonotone ? '' : ', or is in doubt'}`;
    if (facts.joins.length === 0) return [];
    if (!isMonotone)
      return `for ${name} ${tangled}: an expression reads several tables, or a table is joined twice`;
    if (!readsOnlyFact(argument, facts)) return `for ${name} ${tangled}: it reads a dimension`;
    if (kind === 'sum') return `for ${name} ${tangled}, and its values have both signs`;
    return kind === 'avg' || kind === 'ratio' ? `for ${name} ${tangled}` : [];
  });
  return [...new Set(reasons)];
}
