import { required } from '../../faults.js';
import { columnRef } from '../../parse/build.js';
import { print } from '../../parse/print.js';
import { integerIn } from '../../parse/tree.js';
import type { Condition } from '../../plan/condition.js';
import type { Measure } from '../../plan/measure.js';
import type { AggregateRule } from '../aggregates/rule.js';
import { nested, select } from '../layout.js';
import { and, holds, not, or, when } from '../logic.js';
import { arithmetic, isInfinite } from './arithmetic.js';
import { choose, compare, type Verdict } from './conditions.js';
import { coalesce, extreme, nullif } from './nulls.js';
import { exactly, hasValue, isNever, type Range } from './range.js';

/** Interval arithmetic on one row of groups. Each operation is a lateral step, so that no SQL is repeated. */
export class Evaluator {
  /** Join clauses, to follow `groups`. */
  readonly steps: string[] = [];
  private readonly known = new Map<string, string>();

  constructor(
    private readonly rules: readonly AggregateRule[],
    private readonly rangeOfAggregate: (rule: AggregateRule) => Range,
  ) {}

  range(measure: Measure): Range {
    return measure.kind === 'constant' ? exactly(print(measure.value)) : this.settle(this.compute(measure));
  }

  verdict(condition: Condition): Verdict {
    switch (condition.kind) {
      case 'constant': {
        const truth = holds(print(condition.value));
        return { must: truth, may: truth };
      }
      case 'and':
      case 'or': {
        const verdicts = condition.operands.map((operand) => this.verdict(operand));
        const connect = condition.kind === 'and' ? and : or;
        return {
          must: connect(...verdicts.map(({ must }) => must)),
          may: connect(...verdicts.map(({ may }) => may)),
        };
      }
      case 'compare':
        return compare(condition.operator, this.range(condition.left), this.range(condition.right));
      case 'null':
      case 'not null': {
        const range = this.range(condition.operand);
        const [never, always] = [isNever(range), range.certain];
        return condition.kind === 'null'
          ? { must: never, may: not(always) }
          : { must: always, may: not(never) };
      }
    }
  }

  /** Gives a range's fields short names, and makes them agree: what is unknown has no bounds, and no bounds, no value. */
  settle(range: Range): Range {
    const step = this.step(range);
    const field = (name: keyof Range): string =>
      /^(true|false)$/.test(range[name]) ? range[name] : `${step}.${name}`;
    const [lo, unknown] = [`${step}.lo`, field('unknown')];
    return {
      lo,
      hi: `${step}.hi`,
      unknown,
      certain: and(field('certain'), hasValue(lo)),
      reached: and(field('reached'), hasValue(lo)),
      gap: or(field('gap'), and(not(hasValue(lo)), not(unknown))),
      tight: field('tight'),
    };
  }

  private step(range: Range): string {
    const { lo, hi, ...flags } = range;
    const known = not(range.unknown);
    const columns = [
      `${when(known, lo)} AS lo`,
      `${when(known, hi)} AS hi`,
      ...Object.entries(flags).flatMap(([name, sql]) =>
        /^(true|false)$/.test(sql) ? [] : `${sql} AS ${name}`,
      ),
    ];
    // Without OFFSET 0, Postgres would copy each step into the next, and the copies multiply.
    const body = select({ columns, tail: ['OFFSET 0'] });
    const name = this.known.get(body) ?? `range_${this.known.size + 1}`;
    if (!this.known.has(body)) this.steps.push(`CROSS JOIN LATERAL ${nested(body)} AS ${name}`);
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
      case 'coalesce':
        return this.sumOrZero(measure) ?? coalesce(this.range(measure.left), this.range(measure.right));
      case 'nullif':
        return nullif(measure, this.range(measure.left), this.range(measure.right));
      case 'greatest':
      case 'least':
        return extreme(measure.kind, this.range(measure.left), this.range(measure.right));
      case 'case':
        return choose([
          ...measure.branches.map(({ condition, result }) => ({
            verdict: this.verdict(condition),
            result: this.range(result),
          })),
          { verdict: { must: 'true', may: 'true' }, result: this.range(measure.otherwise) },
        ]);
    }
  }

  private monotone({ operand, apply, falls }: Extract<Measure, { kind: 'monotone' }>): Range {
    const range = this.range(operand);
    const applied = (end: string): string => print(apply(columnRef(...(end.split('.') as [string, string]))));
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
