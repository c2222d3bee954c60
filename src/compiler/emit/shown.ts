import type { Node } from '@pgsql/types';
import { GROUPS, readsAggregate, type Answer } from '../ir/block.js';
import { columnRef } from '../parse/build.js';
import { print } from '../parse/print.js';
import { fingerprint } from '../parse/tree.js';
import { planCondition } from '../plan/condition.js';
import { planMeasure, type Measure } from '../plan/measure.js';
import type { TypeOf } from '../plan/types.js';
import { inGroup, type AggregateRule } from './aggregates/rule.js';
import { afterShards } from './block/citus.js';
import { Evaluator } from './intervals/evaluator.js';
import { hasValue, isNever, type Range } from './intervals/range.js';
import { select, type Ctes } from './layout.js';
import { and, holds, not, or, when } from './logic.js';
import { PRESENT } from './block/tally.js';

/** The rows of an answer, under the alias `groups`, before they are ordered and cut. */
export interface Shown {
  readonly relation: string | undefined;
  readonly where: readonly string[];
  readonly cell: (value: Node) => ShownColumn;
  readonly certain: string;
}

export type ShownColumn =
  | { readonly kind: 'value'; readonly sql: string }
  | { readonly kind: 'range'; readonly glb: string; readonly lub: string; readonly tight: string };

export const plainColumn = (value: Node): ShownColumn => ({ kind: 'value', sql: print(value) });

const IS_PRESENT = inGroup(PRESENT.name);

/** Turns the tallies of groups into what a `consistent` or a `possible` answer shows. */
export function showRanges(
  answer: Answer,
  { relation, rules }: { relation: string; rules: readonly AggregateRule[] },
  possible: boolean,
  typeOf: TypeOf,
  ctes: Ctes,
): Shown {
  const judge = new Evaluator(rules, (rule) => (possible ? rule.whenPresent : rule.range));
  const having = judge.truth({
    kind: 'and',
    operands: answer.having.map((node) => planCondition(node, typeOf)),
  });
  const certain = and(IS_PRESENT, having.must);
  const kept = select({
    columns: [`${GROUPS}.*`, ...(possible ? [`${certain} AS certain`] : [])],
    from: [`${relation} AS ${GROUPS}`, ...judge.steps],
    where: [possible ? having.may : certain],
    // HAVING may be what keeps an output from failing.
    tail: answer.having.length > 0 ? ['OFFSET 0'] : [],
  });
  const mode = answer.source.kind === 'groups' ? afterShards(answer.source.facts) : undefined;
  const from = `${ctes.add('kept', 'The groups that the answer keeps.', kept, mode)} AS ${GROUPS}`;

  const evaluator = new Evaluator(rules, possible ? operandInPossibleGroup : (rule) => rule.range);
  const values = [...answer.columns, ...answer.cuts.flatMap((cut) => cut.order)].map(({ value }) => value);
  const ranged = [...new Map(values.filter(readsAggregate).map((value) => [fingerprint(value), value]))];
  const columns = ranged.flatMap(([, value], index) => {
    const measure = planMeasure(value, typeOf);
    const shown = possible ? asPossible(measure, evaluator, rules) : asConsistent(evaluator.range(measure));
    return Object.entries(shown).map(([name, sql]) => `${sql} AS ${name}_${index + 1}`);
  });
  const ranges = select({ columns: [`${GROUPS}.*`, ...columns], from: [from, ...evaluator.steps] });
  return {
    relation: ctes.add('ranges', 'The range of each output.', ranges, mode),
    where: [],
    certain: possible ? inGroup('certain') : 'true',
    cell(value) {
      const number = ranged.findIndex(([key]) => key === fingerprint(value)) + 1;
      if (number === 0) return plainColumn(value);
      // A cast such as numeric(10, 2) shows in the column's type, which CASE forgets.
      const bound = (name: string): string => {
        const arg = columnRef(GROUPS, `${name}_${number}`);
        return print(
          'TypeCast' in value && value.TypeCast.typeName?.typmods
            ? { TypeCast: { ...value.TypeCast, arg } }
            : arg,
        );
      };
      return { kind: 'range', glb: bound('glb'), lub: bound('lub'), tight: inGroup(`tight_${number}`) };
    },
  };
}

type ShownRange = Omit<Extract<ShownColumn, { kind: 'range' }>, 'kind'>;

function asConsistent({ lo, hi, notNull, unknown, gap, tight }: Range): ShownRange {
  return {
    glb: when(notNull, lo),
    lub: when(notNull, hi),
    tight: when(notNull, or(tight, `${lo} = ${hi}`), and(gap, not(unknown))),
  };
}

function asPossible(measure: Measure, evaluator: Evaluator, rules: readonly AggregateRule[]): ShownRange {
  const rule = measure.kind === 'aggregate' ? rules[measure.index] : undefined;
  const range = rule ? evaluator.settle(rule.zeroed ?? rule.range) : evaluator.range(measure);
  const { lo, hi, reached } = range;
  // An expression has no value where the group is absent, though its operands count as 0 there.
  const tight = and(range.tight, rule ? 'true' : IS_PRESENT);
  return { glb: lo, lub: hi, tight: or(isNever(range), and(reached, or(tight, holds(`${lo} = ${hi}`)))) };
}

/** Wide enough for a reader who takes an absent sum for 0, and for one who takes it for NULL. */
function operandInPossibleGroup({ whenPresent: range, zeroed }: AggregateRule): Range {
  if (!zeroed) return range;
  const [lo, hi] = [when(hasValue(range.hi), zeroed.lo), when(hasValue(range.hi), zeroed.hi)];
  return { ...range, lo, hi, tight: and(range.tight, range.notNull, IS_PRESENT) };
}
