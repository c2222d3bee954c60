import type { Member } from './facts.js';
import type { Aggregate, Condition, Output } from './query.js';
import type { Answers } from './ranges.js';
import { contains, isPoint, type Range, rangeOf, type Value } from './values.js';

// The paper's bounds, with its misprints put right: each fact is judged on its own. An answer may be
// narrower than these, and never wider. `null` stands for NULL, NULL and so sets no limit.

const total = (values: Value[]) => values.reduce<number>((sum, value) => sum + Number(value), 0);

function paperAggregate(aggregate: Aggregate, members: Member[], answers: Answers): Range {
  const possible = members.flatMap((member) => {
    const args = member.argumentsOf(aggregate);
    const range = rangeOf(args);
    const certain = member.certain && !args.includes(null);
    return range ? [{ args, lo: range[0], hi: range[1], certain }] : [];
  });
  const certain = possible.filter((fact) => fact.certain);
  const span = rangeOf(possible.flatMap((fact) => fact.args));

  if (aggregate.name === 'count') return [certain.length, possible.length];
  if (aggregate.name === 'count distinct') {
    const sure = new Set(certain.filter((fact) => fact.lo === fact.hi).map((fact) => fact.lo));
    const all = new Set(possible.flatMap((fact) => fact.args).filter((value) => value !== null));
    return [Math.max(sure.size, Math.min(certain.length, 1)), Math.min(all.size, possible.length)];
  }
  if (answers === 'consistent' && certain.length === 0) return null;
  if (aggregate.name === 'sum') {
    return [
      total(possible.map((fact) => (fact.certain ? fact.lo : Math.min(0, Number(fact.lo))))),
      total(possible.map((fact) => (fact.certain ? fact.hi : Math.max(0, Number(fact.hi))))),
    ];
  }
  if (!span || certain.length === 0) return span;
  if (aggregate.name === 'avg') {
    // The paper has no avg. A mean lies among its values, and is known if they all are.
    const mean = total(possible.map((fact) => fact.lo)) / possible.length;
    return possible.every((fact) => fact.certain && fact.lo === fact.hi) ? [mean, mean] : span;
  }
  return aggregate.name === 'min' || aggregate.name === 'bool_and'
    ? [span[0], rangeOf(certain.map((fact) => fact.hi))![0]]
    : [rangeOf(certain.map((fact) => fact.lo))![1], span[1]];
}

/** A formula gets interval arithmetic, where every operand has a value in every repair. */
export function paperRange({ aggregates, formula }: Output, members: Member[], answers: Answers): Range {
  if (!formula) return paperAggregate(aggregates[0], members, answers);
  const operands = aggregates.map((aggregate) => paperAggregate(aggregate, members, 'consistent'));
  const { value, breaksAt } = formula;
  if (!value || operands.includes(null)) return null;
  if (breaksAt && contains(operands[breaksAt.operand], [breaksAt.value, breaksAt.value])) return null;
  const corners = operands.reduce<number[][]>(
    (corners, range) => corners.flatMap((corner) => range!.map((end) => [...corner, Number(end)])),
    [[]],
  );
  return rangeOf(corners.map((corner) => value(...corner)));
}

/** True or false if the paper's bounds settle a HAVING for all repairs. */
export function paperVerdict(condition: Condition, members: Member[]): boolean | undefined {
  if ('operands' in condition) {
    const verdicts = condition.operands.map((operand) => paperVerdict(operand, members));
    if (condition.kind === 'not') return verdicts[0] === undefined ? undefined : !verdicts[0];
    const decisive = condition.kind === 'or';
    return verdicts.includes(decisive) ? decisive : verdicts.includes(undefined) ? undefined : !decisive;
  }
  const range = paperRange(condition.output, members, 'consistent');
  if (!range) return undefined;
  const [glb, lub] = range.map((end) => Number(Number(end).toFixed(9)));
  const settle = (always: boolean, never: boolean) => (always ? true : never ? false : undefined);
  if (condition.kind === 'between') {
    return settle(condition.low <= glb && lub <= condition.high, lub < condition.low || condition.high < glb);
  }
  const { constant } = condition;
  const equal = isPoint(range) && glb === constant;
  const apart = constant < glb || lub < constant;
  return {
    '<': settle(lub < constant, glb >= constant),
    '<=': settle(lub <= constant, glb > constant),
    '>': settle(glb > constant, lub <= constant),
    '>=': settle(glb >= constant, lub < constant),
    '=': settle(equal, apart),
    '<>': settle(apart, equal),
  }[condition.kind];
}
