import type { Node } from '@pgsql/types';
import {
  asAttribute,
  attributesIn,
  substitute,
  type Attribute,
  type Definition,
} from '../../ir/attributes.js';
import type { ValueType } from '../../ir/types.js';
import type { Condition, Measure } from '../../plan/formula.js';
import type { Sql } from '../../sql/expressions.js';
import { embedded, toSql } from '../../sql/from-parse-tree.js';
import { and, hasValue, TRUE, when } from '../../sql/logic.js';
import { either, type Range } from '../range.js';
import type { Truth } from './intervals/conditions.js';
import { Evaluator, type Operands } from './intervals/evaluator.js';
import { LateralSteps } from './intervals/steps.js';
import { lenient } from './lenient.js';
import { asRange, type RowCell, type SelectRows } from './rows.js';

/** Turns the query's expressions into SQL on some rows: as written if they are exact, and else by the evaluator. */
export class Expressions {
  readonly evaluator: Evaluator;

  constructor(
    readonly input: SelectRows,
    /** The expressions are the top block's in a `possible` answer, where an absent sum or count is 0. */
    private readonly isZeroed = false,
    steps = new LateralSteps(),
  ) {
    const { present, emission } = input;
    const operands: Operands = {
      sql: (expression) => this.sql(expression),
      range: (attribute) =>
        isZeroed && present ? operandInPossibleGroup(input.cell(attribute), present) : input.range(attribute),
      zeroed: (attribute) => input.cell(attribute).zeroed,
    };
    this.evaluator = new Evaluator(operands, steps, emission);
  }

  withZero(isZeroed: boolean): Expressions {
    return new Expressions(this.input, isZeroed, this.evaluator.steps);
  }

  /** The rows, with all that the expressions so far need in their FROM. */
  get rows(): SelectRows {
    return this.input.join(...this.evaluator.steps.joins);
  }

  /** Whether no cell that it reads has a range. On the chosen repair, not even an aggregate has one. */
  isExact(tree: Node | readonly Node[]): boolean {
    return !attributesIn(tree).some((attribute) => attribute.isRange && this.input.cell(attribute).range);
  }

  /** An exact expression. A range in it stands for its lower end, which is right where `isFixed`. */
  sql(expression: Node): Sql {
    const valueOf = (attribute: Attribute): Node => embedded(this.input.range(attribute).lo);
    const { isReal, certain } = this.input;
    return toSql(substitute(isReal || certain === TRUE ? expression : lenient(expression, certain), valueOf));
  }

  /** `type` is the attribute's, if the value is to be converted to it. */
  cell({ attribute, value }: Definition, type: ValueType = this.input.emission.types.of(value)): RowCell {
    const same = asAttribute(value);
    const known = same && this.input.cell(same);
    if (known?.type.name === type.name) return { ...known, attribute };
    if (this.isExact(value)) return { attribute, type, sql: this.sql(value) };
    const measure = this.input.emission.measures.as(value, type);
    let range = this.evaluator.range(measure);
    if (this.isZeroed && this.input.present && mayLoseBounds(measure)) {
      // The zero must take no bounds away, as it would as a divisor.
      const { evaluator } = this.withZero(false);
      range = evaluator.steps.named(either(range.unknown, evaluator.range(measure), range));
    }
    // Where a group is absent an expression has no value, whatever its operands count as.
    return { attribute, type, range: { ...range, tight: and(range.tight, this.input.present ?? TRUE) } };
  }

  truth(conditions: readonly Node[]): Truth {
    const operands = conditions.map((condition) => this.input.emission.measures.condition(condition));
    return this.evaluator.truth({ kind: 'and', operands });
  }
}

/** Whether some part of an expression has no bounds for some ranges, other than by overflow. */
function mayLoseBounds(part: Measure | Condition): boolean {
  if (part.kind === 'opaque' || part.kind === 'curve') return true;
  return (part.kind === 'arithmetic' && part.operator === '/') || partsOf(part).some(mayLoseBounds);
}

function partsOf(part: Measure | Condition): readonly (Measure | Condition)[] {
  if ('left' in part) return [part.left, part.right];
  if ('operand' in part) return [part.operand];
  if ('operands' in part) return part.operands;
  switch (part.kind) {
    case 'case':
      return [...part.branches.flatMap(({ condition, result }) => [condition, result]), part.otherwise];
    case 'truth':
      return [part.whenTrue, part.whenFalse];
    case 'narrowed':
      return [part.written, part.equivalent];
    case 'constant':
    case 'attribute':
      return [];
  }
}

/** Wide enough for a reader who takes an absent sum for 0, and for one who takes it for NULL. */
function operandInPossibleGroup(cell: RowCell, present: Sql): Range {
  const range = asRange(cell);
  if (!cell.zeroed) return range;
  const [lo, hi] = [when(hasValue(range.hi), cell.zeroed.lo), when(hasValue(range.hi), cell.zeroed.hi)];
  return { ...range, lo, hi, tight: and(range.tight, range.notNull, present) };
}
