import type { Node } from '@pgsql/types';
import { required } from '../../../../errors.js';
import type { Attribute } from '../../../ir/attributes.js';
import { isNumber, isUnbounded } from '../../../ir/types.js';
import { integerIn } from '../../../parse/tree.js';
import type { Apply, Condition, Measure } from '../../../plan/formula.js';
import { cast, sql, type Sql } from '../../../sql/expressions.js';
import { embedded } from '../../../sql/from-parse-tree.js';
import { and, cases, FALSE, hasValue, holds, not, or, TRUE, when } from '../../../sql/logic.js';
import type { Emission } from '../../emission.js';
import {
  either,
  exactly,
  exactlyIf,
  isAlwaysNull,
  isFixed,
  moves,
  unknownIf,
  withSettled,
  type Range,
} from '../../range.js';
import { arithmetic, outOfRange } from './arithmetic.js';
import { compare, hull, truthOf, truthValue, type Outcome, type Truth } from './conditions.js';
import { curve } from './curves.js';
import { coalesceRange, extremeRange, nullifRange } from './nulls.js';
import type { LateralSteps } from './steps.js';

/** What an expression can read of its row. */
export interface Operands {
  /** An exact expression, as SQL. */
  sql(expression: Node): Sql;
  range(attribute: Attribute): Range;
  /** For a sum or count: its range with 0 for NULL. */
  zeroed(attribute: Attribute): Range | undefined;
}

type Of<Kind> = Extract<Measure, { kind: Kind }>;

interface Arm {
  readonly may: Sql;
  readonly result: Measure;
}

/** Interval arithmetic on one row. Each operation is a lateral step, so that the SQL grows in step with the query. */
export class Evaluator {
  private readonly ranges = new Map<Measure, Map<unknown, Range>>();

  constructor(
    private readonly operands: Operands,
    readonly steps: LateralSteps,
    private readonly emission: Emission,
  ) {}

  range(measure: Measure): Range {
    if (measure.kind === 'constant') return exactly(this.operands.sql(measure.value));
    if (measure.kind === 'attribute') return this.operands.range(measure.attribute);
    const byGuard = this.ranges.get(measure) ?? new Map<unknown, Range>();
    const range = byGuard.get(this.steps.guard) ?? this.steps.named(this.compute(measure));
    this.ranges.set(measure, byGuard.set(this.steps.guard, range));
    return range;
  }

  truth(condition: Condition): Truth {
    switch (condition.kind) {
      case 'constant': {
        const truth = holds(this.operands.sql(condition.value));
        return { must: truth, may: truth };
      }
      case 'and':
      case 'or': {
        const isAnd = condition.kind === 'and';
        const guards = condition.operands
          .filter(({ kind }) => kind === 'constant')
          .map((operand) => (isAnd ? this.truth(operand).may : not(this.truth(operand).must)));
        const truths = this.steps.guarded(and(...guards), () =>
          condition.operands.map((operand) => this.truth(operand)),
        );
        const connect = isAnd ? and : or;
        return {
          must: connect(...truths.map(({ must }) => must)),
          may: connect(...truths.map(({ may }) => may)),
        };
      }
      case 'compare':
        return compare(condition.operator, ...this.pair(condition));
      case 'true':
      case 'false':
        return truthOf(condition.kind === 'true', this.range(condition.operand));
      case 'null':
      case 'not null': {
        const range = this.range(condition.operand);
        const [never, always] = [isAlwaysNull(range), range.notNull];
        return condition.kind === 'null'
          ? { must: never, may: not(always) }
          : { must: always, may: not(never) };
      }
    }
  }

  /** The results that a CASE may give, those of a CASE within it included. */
  choices(measure: Measure, may = TRUE): Outcome[] {
    if (measure.kind !== 'case') return [{ may, result: this.range(measure) }];
    return this.arms(measure).arms.flatMap((arm) => this.choices(arm.result, and(may, arm.may)));
  }

  /**
   * Ranges that are compared or merged. Each was taken in its own collation, so one that moves has no bounds
   * where the others bring another.
   */
  inCommonOrder(ranges: readonly Range[], { type }: Pick<Measure, 'type'>): readonly Range[] {
    if (!type.isCollatable || !this.emission.mixesCollations) return ranges;
    const collationOf = (some: readonly Range[]): Sql =>
      sql`pg_catalog.pg_collation_for(${cases(some.map(({ lo }) => [FALSE, lo]))}) COLLATE "C"`;
    const common = this.steps.value('collation', collationOf(ranges));
    return ranges.map((range) => {
      if (range.lo === range.hi) return range;
      const isReordered = sql`${collationOf([range])} IS DISTINCT FROM ${common}`;
      return unknownIf(and(moves(range), isReordered), range);
    });
  }

  private pair({ left, right }: { left: Measure; right: Measure }): [Range, Range] {
    return this.inCommonOrder([this.range(left), this.range(right)], left) as [Range, Range];
  }

  private compute(measure: Exclude<Measure, { kind: 'constant' | 'attribute' }>): Range {
    switch (measure.kind) {
      case 'arithmetic': {
        const [a, b] = [this.range(measure.left), this.range(measure.right)];
        const settled = and(isFixed(a, measure.left.type), isFixed(b, measure.right.type));
        return withSettled(arithmetic(measure, a, b), measure.type, settled);
      }
      case 'monotone':
        return this.monotone(measure);
      case 'curve': {
        const operands = measure.operands.map((operand) => this.range(operand));
        return curve(measure, operands, (values) => this.applied(measure.apply, values));
      }
      case 'coalesce':
        return this.coalesce(measure);
      case 'nullif':
        return nullifRange(measure, ...this.pair(measure));
      case 'greatest':
      case 'least':
        return extremeRange(measure.kind, ...this.pair(measure));
      case 'case':
        return this.branches(measure);
      case 'truth': {
        const { whenTrue, whenFalse } = measure;
        return truthValue(this.truth(whenTrue), this.truth(whenFalse), this.isDecided(whenTrue));
      }
      case 'narrowed':
        return this.narrowed(measure);
      case 'opaque':
        return this.opaque(measure);
    }
  }

  /** Whether a condition is true or false in every repair, and never NULL. */
  private isDecided(condition: Condition): Sql {
    if (condition.kind === 'constant') return hasValue(this.operands.sql(condition.value));
    if (condition.kind === 'compare') return and(...this.pair(condition).map(({ notNull }) => notNull));
    if ('operands' in condition) return and(...condition.operands.map((operand) => this.isDecided(operand)));
    return condition.kind.endsWith('null') ? TRUE : this.range(condition.operand).notNull;
  }

  private applied(apply: Apply, values: readonly Sql[]): Sql {
    return this.operands.sql(apply(values.map(embedded)));
  }

  private monotone({ operand, apply, falls, type }: Of<'monotone'>): Range {
    const range = this.range(operand);
    const [lo, hi] = [this.applied(apply, [range.lo]), this.applied(apply, [range.hi])];
    const mayOverflow = isNumber(operand.type) && (type.modified ?? type.name) !== operand.type.name;
    // NaN is on top, but -NaN stays there, and the sign of NaN is 0.
    const isRisky = or(
      isUnbounded(operand.type) ? holds(sql`${range.hi} = 'NaN'`) : FALSE,
      mayOverflow ? outOfRange(type, range.lo, range.hi) : FALSE,
    );
    const unknown = or(range.unknown, and(moves(range), isRisky));
    return { ...range, lo: falls ? hi : lo, hi: falls ? lo : hi, unknown };
  }

  private coalesce({ left, right, type }: Extract<Measure, { left: Measure }>): Range {
    const first = this.range(left);
    // For COALESCE(sum(x), 0) the aggregate has a range of its own, which is tight more often.
    const isZero = right.kind === 'constant' && isZeroLiteral(right.value);
    const zeroed = isZero && left.kind === 'attribute' ? this.operands.zeroed(left.attribute) : undefined;
    const second = this.steps.guarded(not(first.notNull), () => this.range(right));
    const [a, b] = this.inCommonOrder([first, second], { type }) as [Range, Range];
    const settled = when(a.notNull, isFixed(a, type), and(isAlwaysNull(a), isFixed(b, type)));
    const general = withSettled(coalesceRange(a, b), type, settled);
    // Rows from another side of a join, or another branch of a union, bring no zero of their own.
    return zeroed ? either(or(first.notNull, not(zeroed.notNull)), general, zeroed) : general;
  }

  /** The arms of a CASE, and whether a repair may take each. None after the first that every repair passes. */
  private arms({ branches, otherwise }: Of<'case'>): { arms: Arm[]; isOnlyOne: Sql } {
    const truths = this.steps.inTurn(branches, ({ condition }) => this.truth(condition));
    const sure = truths.map(({ must }, index) => [must, index + 1] as const);
    const last = this.steps.value('last_arm', cases(sure, truths.length + 1));
    const mays = [...truths.map(({ may }) => may), TRUE].map((may, index) =>
      when(sql`${last} > ${index}`, may, FALSE),
    );
    const takes = this.steps.value('may_take', sql`ARRAY[${mays}]`);
    const results = [...branches.map(({ result }) => result), otherwise];
    return {
      arms: results.map((result, index) => ({ may: sql`${takes}[${index + 1}]`, result })),
      isOnlyOne: sql`cardinality(array_positions(${takes}, true)) = 1`,
    };
  }

  private branches(measure: Of<'case'>): Range {
    const { arms, isOnlyOne } = this.arms(measure);
    const results = arms.map(({ may, result }) => this.steps.guarded(may, () => this.range(result)));
    const outcomes = this.inCommonOrder(results, measure).map((result, index) => ({
      may: required(arms[index]).may,
      result,
    }));
    const takesFixed = or(...outcomes.map(({ may, result }) => and(may, isFixed(result, measure.type))));
    return withSettled(hull(outcomes, isOnlyOne, measure.type), measure.type, and(isOnlyOne, takesFixed));
  }

  /**
   * The overlap of the ranges of an expression and of an equivalent one that planning has noted on it.
   * Where nothing moves, the value is the one that Postgres computes as written, digit for digit.
   */
  private narrowed({ written, equivalent, type }: Of<'narrowed'>): Range {
    const [a, b] = [this.range(written), this.range(equivalent)];
    const [lo, hi] = [cast(b.lo, type.sql), cast(b.hi, type.sql)];
    const fits = and(hasValue(b.lo), hasValue(b.hi), not(outOfRange(type, b.lo, b.hi)));
    const isBetter = this.steps.value('narrows', and(or(a.unknown, moves(a)), fits));
    // Floats may round the two apart.
    const low = sql`least(greatest(${lo}, ${a.lo}), ${a.hi}, ${hi})`;
    const high = sql`greatest(least(${hi}, ${a.hi}), ${a.lo}, ${lo})`;
    const tight = or(and(a.tight, not(a.unknown)), and(a.notNull, b.tight));
    return either(isBetter, { ...a, lo: low, hi: high, unknown: FALSE, tight }, a);
  }

  /** A function without a rule has a value only where its operands are the same in every repair. */
  private opaque({ operands, apply }: Of<'opaque'>): Range {
    this.emission.metOpaque = true;
    const ranges = operands.map((operand) => this.range(operand));
    const isKnown = and(...ranges.map((range, index) => isFixed(range, required(operands[index]).type)));
    const values = ranges.map(({ lo }) => lo);
    return exactlyIf(isKnown, this.applied(apply, values));
  }
}

function isZeroLiteral(node: Node): boolean {
  return integerIn('TypeCast' in node ? node.TypeCast.arg : node) === 0;
}
