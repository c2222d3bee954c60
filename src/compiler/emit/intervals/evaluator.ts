import { required } from '../../faults.js';
import { parseExpression } from '../../parse/build.js';
import { print } from '../../parse/print.js';
import { integerIn } from '../../parse/tree.js';
import type { Condition } from '../../plan/condition.js';
import type { Measure } from '../../plan/measure.js';
import type { AggregateRule } from '../aggregates/rule.js';
import { nested, select } from '../layout.js';
import { and, holds, isConstant, not, or, when } from '../logic.js';
import { arithmetic, isInfinite } from './arithmetic.js';
import { choose, compare, type Truth } from './conditions.js';
import { coalesce, extreme, nullif } from './nulls.js';
import { exactly, hasValue, isNever, type Range } from './range.js';

/** Interval arithmetic on one row of groups. Each operation is a lateral step, so that no SQL is repeated. */
export class Evaluator {
  /** Join clauses, to follow `groups`. */
  readonly steps: string[] = [];
  private readonly known = new Map<string, string>();
  private guard = 'true';

  constructor(
    private readonly rules: readonly AggregateRule[],
    private readonly rangeOfAggregate: (rule: AggregateRule) => Range,
  ) {}

  range(measure: Measure): Range {
    if (measure.kind === 'constant') return exactly(print(measure.value));
    // An aggregate cannot fail here, so all its uses share one step.
    return this.settle(this.compute(measure), measure.kind === 'aggregate' ? 'true' : this.guard);
  }

  truth(condition: Condition): Truth {
    switch (condition.kind) {
      case 'constant': {
        const truth = holds(print(condition.value));
        return { must: truth, may: truth };
      }
      case 'and':
      case 'or': {
        const guards = condition.operands
          .filter(({ kind }) => kind === 'constant')
          .map((operand) =>
            condition.kind === 'and' ? this.truth(operand).may : not(this.truth(operand).must),
          );
        const truths = this.guarded(and(...guards), () =>
          condition.operands.map((operand) => this.truth(operand)),
        );
        const connect = condition.kind === 'and' ? and : or;
        return {
          must: connect(...truths.map(({ must }) => must)),
          may: connect(...truths.map(({ may }) => may)),
        };
      }
      case 'compare':
        return compare(condition.operator, this.range(condition.left), this.range(condition.right));
      case 'null':
      case 'not null': {
        const range = this.range(condition.operand);
        const [never, always] = [isNever(range), range.notNull];
        return condition.kind === 'null'
          ? { must: never, may: not(always) }
          : { must: always, may: not(never) };
      }
    }
  }

  /** Gives a range's fields short names, and makes them agree: what is unknown has no bounds, and no bounds, no value. */
  settle(range: Range, guard = 'true'): Range {
    const step = this.step(range, guard);
    const field = (name: keyof Range): string => (isConstant(range[name]) ? range[name] : `${step}.${name}`);
    const [lo, unknown] = [`${step}.lo`, field('unknown')];
    return {
      lo,
      hi: `${step}.hi`,
      unknown,
      notNull: and(field('notNull'), hasValue(lo)),
      reached: and(field('reached'), hasValue(lo)),
      gap: or(field('gap'), and(not(hasValue(lo)), not(unknown))),
      tight: field('tight'),
    };
  }

  /** Steps that SQL would not reach, and that might fail, are skipped. Their columns are then NULL. */
  private guarded<T>(guard: string, evaluate: () => T): T {
    const outer = this.guard;
    this.guard = and(outer, guard);
    const result = evaluate();
    this.guard = outer;
    return result;
  }

  private step(range: Range, guard: string): string {
    const { lo, hi, ...flags } = range;
    const known = not(range.unknown);
    const columns = [
      `${when(known, lo)} AS lo`,
      `${when(known, hi)} AS hi`,
      ...Object.entries(flags).flatMap(([name, sql]) => (isConstant(sql) ? [] : `${sql} AS ${name}`)),
    ];
    // Without OFFSET 0, Postgres would copy each step into the next, and the copies multiply.
    const body = select({ columns, where: guard === 'true' ? [] : [guard], tail: ['OFFSET 0'] });
    const name = this.known.get(body) ?? `range_${this.known.size + 1}`;
    if (!this.known.has(body)) this.steps.push(`LEFT JOIN LATERAL ${nested(body)} AS ${name} ON true`);
    this.known.set(body, name);
    return name;
  }

  private compute(measure: Exclude<Measure, { kind: 'constant' }>): Range {
    switch (measure.kind) {
      case 'aggregate':
        return this.rangeOfAggregate(required(this.rules[measure.index]));
      case 'arithmetic':
        return arithmetic(measure, this.range(measure.left), this.range(measure.right));
      case 'monotone':
        return this.monotone(measure);
      case 'coalesce': {
        const left = this.range(measure.left);
        return (
          this.sumOrZero(measure) ??
          coalesce(
            left,
            this.guarded(not(left.notNull), () => this.range(measure.right)),
          )
        );
      }
      case 'nullif':
        return nullif(measure, this.range(measure.left), this.range(measure.right));
      case 'greatest':
      case 'least':
        return extreme(measure.kind, this.range(measure.left), this.range(measure.right));
      case 'case':
        return this.branches(measure);
    }
  }

  private branches({ branches, otherwise }: Extract<Measure, { kind: 'case' }>): Range {
    let isReached = 'true';
    const ways = branches.map(({ condition, result }) => {
      const truth = this.guarded(isReached, () => this.truth(condition));
      const way = { truth, result: this.guarded(and(isReached, truth.may), () => this.range(result)) };
      isReached = and(isReached, not(truth.must));
      return way;
    });
    const result = this.guarded(isReached, () => this.range(otherwise));
    return choose([...ways, { truth: { must: 'true', may: 'true' }, result }]);
  }

  private monotone({ operand, apply, falls }: Extract<Measure, { kind: 'monotone' }>): Range {
    const range = this.range(operand);
    const applied = (end: string): string => print(apply(parseExpression(end)));
    const [lo, hi] = [applied(range.lo), applied(range.hi)];
    if (!falls) return { ...range, lo, hi };
    // -NaN is NaN, which stays on top.
    const unknown = or(range.unknown, and(isInfinite(operand, range), holds(`${range.lo} <> ${range.hi}`)));
    return { ...range, lo: hi, hi: lo, unknown };
  }

  /** COALESCE(sum(x), 0), whose ends are known more often than those of the sums that are not NULL. */
  private sumOrZero({ left, right }: Extract<Measure, { left: Measure }>): Range | undefined {
    const isZero = right.kind === 'constant' && integerIn(right.value) === 0;
    return isZero && left.kind === 'aggregate' ? this.rules[left.index]?.zeroed : undefined;
  }
}
