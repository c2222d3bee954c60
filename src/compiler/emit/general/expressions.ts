import type { Node } from '@pgsql/types';
import { asAttribute, readsRange, substitute, type Attribute, type Definition } from '../../ir/attributes.js';
import type { ValueType } from '../../ir/types.js';
import type { Condition, Measure } from '../../plan/formula.js';
import type { Sql } from '../../sql/expressions.js';
import { embedded, toSql } from '../../sql/from-parse-tree.js';
import { and, hasValue, TRUE, when } from '../../sql/logic.js';
import type { Emission } from '../emission.js';
import { either, isFixed, type Range } from '../range.js';
import type { Truth } from './intervals/conditions.js';
import { Evaluator } from './intervals/evaluator.js';
import { LateralSteps } from './intervals/steps.js';
import { lenient } from './lenient.js';
import { asRange, cellFor, withJoins, type RowCell, type SelectRows } from './relation.js';

/** Evaluates expressions on some rows. */
export class Expressions {
  readonly evaluator: Evaluator;

  constructor(
    private readonly input: SelectRows,
    private readonly emission: Emission,
    /** The expressions are the top block's, in a `possible` answer. */
    private readonly isZeroed = false,
    steps = new LateralSteps(),
  ) {
    const { present } = input;
    const rangeOfCell = (cell: RowCell): Range =>
      isZeroed && present ? operandInPossibleGroup(cell, present) : asRange(cell);
    this.evaluator = new Evaluator(
      {
        sql: (expression) => this.sql(expression),
        range: (attribute) => rangeOfCell(cellFor(input, attribute)),
        zeroed(attribute) {
          const cell = cellFor(input, attribute);
          return cell.range && cell.zeroed;
        },
        mixesCollations: emission.mixesCollations,
      },
      steps,
    );
  }

  /** The same rows as a `possible` answer's top block sees them. */
  withZero(): Expressions {
    return new Expressions(this.input, this.emission, true, this.evaluator.steps);
  }

  /** The rows, with all that the expressions so far need in their FROM. */
  get rows(): SelectRows {
    const { input, evaluator, emission } = this;
    emission.metOpaque ||= evaluator.metOpaque;
    return withJoins(input, ...evaluator.steps.joins);
  }

  /** An exact expression. A range in it stands for its lower end, which is right where `isFixed`. */
  sql(expression: Node): Sql {
    const valueOf = (attribute: Attribute): Node => embedded(asRange(cellFor(this.input, attribute)).lo);
    const { isReal, certain } = this.input;
    return toSql(substitute(isReal || certain === TRUE ? expression : lenient(expression, certain), valueOf));
  }

  /** Whether some attributes are the same in every repair. */
  areFixed(attributes: readonly Attribute[]): Sql {
    const cells = attributes.map((attribute) => cellFor(this.input, attribute));
    return and(...cells.map((cell) => isFixed(asRange(cell), cell.type)));
  }

  /** `type` is the attribute's, if the value is to be converted to it. */
  cell({ attribute, value }: Definition, type: ValueType = this.emission.types.of(value)): RowCell {
    const same = asAttribute(value);
    const known = same && cellFor(this.input, same);
    if (known?.type.name === type.name) return { ...known, attribute };
    if (this.emission.isChosen || !readsRange(value)) return { attribute, type, sql: this.sql(value) };
    const measure = this.emission.measures.as(value, type);
    let range = this.evaluator.range(measure);
    if (this.isZeroed && this.input.present && hasGaps(measure)) {
      // The zero must take no bounds away, as it would as a divisor.
      const { evaluator } = new Expressions(this.input, this.emission, false, this.evaluator.steps);
      range = evaluator.steps.settle(either(range.unknown, evaluator.range(measure), range));
    }
    // Where a group is absent an expression has no value, whatever its operands count as.
    return { attribute, type, range: { ...range, tight: and(range.tight, this.input.present ?? TRUE) } };
  }

  truth(conditions: readonly Node[]): Truth {
    const operands = conditions.map((condition) => this.emission.measures.condition(condition));
    return this.evaluator.truth({ kind: 'and', operands });
  }
}

/** Whether some part of an expression has no bounds for some ranges, other than by overflow. */
function hasGaps(part: Measure | Condition): boolean {
  if (part.kind === 'opaque' || part.kind === 'curve') return true;
  return (part.kind === 'arithmetic' && part.operator === '/') || partsOf(part).some(hasGaps);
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
  if (!cell.range || !cell.zeroed) return range;
  const [lo, hi] = [when(hasValue(range.hi), cell.zeroed.lo), when(hasValue(range.hi), cell.zeroed.hi)];
  return { ...range, lo, hi, tight: and(range.tight, range.notNull, present) };
}
