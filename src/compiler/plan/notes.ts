import type { Node } from '@pgsql/types';
import type { ChasedAnswers } from '../../options.js';
import { readsRange } from '../ir/attributes.js';
import { occurrencesOf } from '../ir/block.js';
import type { Block, Operator } from '../ir/operators.js';
import { inputsOf } from '../ir/tree.js';
import { needsChase } from '../../schema/schema.js';
import type { Condition } from './formula.js';
import type { Measures } from './measure.js';
import { isMonotone, readsOnlyFact } from './monotone.js';

/**
 * Says where an answer may lack a group, or hold one too many. Ranges need no note: they have `tight`.
 * `having` are the conditions above the operator.
 */
export function notesOn(
  operator: Operator,
  answers: ChasedAnswers,
  measures: Measures,
  having: readonly Node[] = [],
): string[] {
  const below = (input: Operator, more: readonly Node[] = []): string[] =>
    notesOn(input, answers, measures, [...having, ...more]);
  const missing = answers === 'possible' ? 'may be marked as not certain' : 'may be missing';
  if (operator.kind === 'union') return operator.branches.flatMap(({ input }) => below(input));
  if (operator.kind === 'project') return below(operator.input);
  if (operator.kind === 'filter') return below(operator.input, operator.conditions.filter(readsRange));
  if (operator.kind === 'join' && operator.type === 'lookup') return below(operator.left);
  if (operator.kind === 'standard') {
    return operator.rows.independent
      ? []
      : [`a condition reads several columns, so a row that is in every repair ${missing}`];
  }
  if (answers === 'strong' || operator.kind !== 'block' || !readsConflicts(operator)) return [];

  const { facts, keys } = operator.groups;
  const notes: string[] = [];
  if (keys.length > 0 && !isMonotone(facts, keys)) {
    notes.push(
      `an expression reads several tables, or a table is joined twice, so a group that is in every repair ${missing}`,
    );
  }
  if (having.length > 0 && answers === 'possible') {
    notes.push('HAVING is judged by ranges, so a group may be listed though it passes in no repair');
  } else if (!having.every((condition) => isDecidedByEnds(measures.condition(condition), operator))) {
    notes.push(
      'HAVING is judged by ranges, so a group that passes in every repair may be missing where they leave doubt',
    );
  }
  return notes;
}

/** Whether the rows are more than a star block's groups, whose notes are above. */
export function isBoundedInParts(operator: Operator): boolean {
  if (operator.kind === 'union' || operator.kind === 'project' || operator.kind === 'filter')
    return inputsOf(operator).some(isBoundedInParts);
  if (operator.kind === 'join' && operator.type === 'lookup') return isBoundedInParts(operator.left);
  return operator.kind !== 'block' && operator.kind !== 'standard';
}

const readsConflicts = ({ groups }: Block): boolean =>
  occurrencesOf(groups.facts).some(({ table }) => needsChase(table));

/** Whether the condition holds in every repair just when it holds at both ends of a range that is always tight. */
function isDecidedByEnds(condition: Condition, block: Block): boolean {
  if (condition.kind === 'constant') return true;
  if (condition.kind === 'and') return condition.operands.every((operand) => isDecidedByEnds(operand, block));
  const isComparison = condition.kind === 'compare' && condition.operator !== '<>';
  const operands = isComparison
    ? [condition.left, condition.right]
    : 'operand' in condition && !condition.kind.endsWith('null')
      ? [condition.operand]
      : [];
  const [measure, other] = operands.filter(({ kind }) => kind !== 'constant');
  const id = measure?.kind === 'attribute' && !other ? measure.attribute.id : undefined;
  const { aggregates, facts, keys } = block.groups;
  const aggregate = aggregates[block.aggregates.findIndex((attribute) => attribute.id === id)];
  return (
    !!aggregate &&
    !['sum', 'avg', 'count_distinct'].includes(aggregate.kind) &&
    readsOnlyFact(aggregate.argument, facts) &&
    isMonotone(facts, keys)
  );
}
