import type { Answers } from '../../options.js';
import { occurrencesOf, readsAggregate, type Answer, type Groups } from '../ir/block.js';
import { needsChase } from '../schema.js';
import { planCondition, type Condition } from './condition.js';
import { isMonotone, readsOnlyFact } from './monotone.js';
import type { TypeOf } from './types.js';

/** Says where an answer may lack a group, or hold one too many. Ranges need no note: they have `tight`. */
export function notesOn(answer: Answer, answers: Answers, typesOf: (answer: Answer) => TypeOf): string[] {
  const { source } = answer;
  const missing = answers === 'possible' ? 'may be marked as not certain' : 'may be missing';
  if (source.kind === 'union') return source.branches.flatMap((branch) => notesOn(branch, answers, typesOf));
  if (source.kind === 'rows' && !source.independent) {
    return [`a condition reads several columns, so a row that is in every repair ${missing}`];
  }
  if (source.kind !== 'groups' || answers === 'strong') return [];
  if (!occurrencesOf(source.facts).some(({ table }) => needsChase(table))) return [];

  const notes: string[] = [];
  if (source.keys.length > 0 && !isMonotone(source.facts, source.keys)) {
    notes.push(
      `an expression reads several tables, or a table is joined twice, so a group that is in every repair ${missing}`,
    );
  }
  const having = answer.having.filter(readsAggregate).map((node) => planCondition(node, typesOf(answer)));
  if (having.length > 0 && answers === 'possible') {
    notes.push('HAVING is judged by ranges, so a group may be listed though it passes in no repair');
  } else if (!having.every((condition) => isDecidedByEnds(condition, source))) {
    notes.push(
      'HAVING is judged by ranges, so a group that passes in every repair may be missing where they leave doubt',
    );
  }
  return notes;
}

/** Whether the condition holds in every repair just when it holds at both ends of a range that is always tight. */
function isDecidedByEnds(condition: Condition, groups: Groups): boolean {
  if (condition.kind === 'constant') return true;
  if (condition.kind === 'and')
    return condition.operands.every((operand) => isDecidedByEnds(operand, groups));
  if (condition.kind !== 'compare' || condition.operator === '<>') return false;
  const [measure, other] = [condition.left, condition.right].filter(({ kind }) => kind !== 'constant');
  const aggregate = measure?.kind === 'aggregate' && !other ? groups.aggregates[measure.index] : undefined;
  return (
    !!aggregate &&
    !['sum', 'avg', 'count_distinct'].includes(aggregate.kind) &&
    readsOnlyFact(aggregate.argument, groups.facts) &&
    isMonotone(groups.facts, groups.keys)
  );
}
