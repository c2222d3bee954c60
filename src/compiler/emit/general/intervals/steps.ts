import { nested, select } from '../../../sql/layout.js';
import { and, isConstant, not, when } from '../../../sql/logic.js';
import type { Truth } from './conditions.js';
import { mapRange, SUFFIXES, withFlagsAgreeing, type Range } from '../../range.js';

/** A condition under which steps are taken, as SQL. It is worked out only if a step needs it. */
type Guard = () => string;

const ALWAYS: Guard = () => 'true';

/** Lateral subqueries that give short names to long expressions on one row. */
export class LateralSteps {
  /** To follow the row's FROM item. */
  readonly joins: string[] = [];
  guard = ALWAYS;
  private readonly known = new Map<string, string>();

  /** Names a range's fields, and makes them agree: what is unknown has no bounds, and no bounds, no value. */
  settle(range: Range): Range {
    const known = not(range.unknown);
    const columns = new Map<string, string>();
    const named = mapRange(
      { ...range, lo: when(known, range.lo), hi: when(known, range.hi) },
      (sql, field) => {
        if (field !== 'lo' && field !== 'hi' && isConstant(sql)) return sql;
        if (!columns.has(sql)) columns.set(sql, SUFFIXES[field]);
        return `.${columns.get(sql)}`;
      },
    );
    const step = this.add(
      'range',
      [...columns].map(([sql, name]) => `${sql} AS ${name}`),
      this.guard(),
    );
    return withFlagsAgreeing(mapRange(named, (sql) => (isConstant(sql) ? sql : step + sql)));
  }

  value(stem: string, sql: string): string {
    return `${this.add(stem, [`${sql} AS value`], this.guard())}.value`;
  }

  /** Steps that SQL would not reach, and that might fail, are skipped. Their columns are then NULL. */
  guarded<T>(condition: string, evaluate: () => T): T {
    return condition === 'true'
      ? evaluate()
      : this.under(
          this.narrowed(this.guard, () => condition),
          evaluate,
        );
  }

  /** Evaluates the conditions of a CASE. Each is reached only if none before it must hold. */
  inTurn(conditions: readonly (() => Truth)[]): Truth[] {
    const truths: Truth[] = [];
    // Each guard builds on the last one that a step has needed, so that none repeats all the arms before it.
    let last = { guard: this.guard, arms: 0 };
    for (const evaluate of conditions) {
      const [base, arms] = [last, truths.length];
      const guard: Guard = this.narrowed(base.guard, () => {
        last = { guard, arms };
        return and(...truths.slice(base.arms, arms).map(({ must }) => not(must)));
      });
      truths.push(this.under(arms === 0 ? base.guard : guard, evaluate));
    }
    return truths;
  }

  private narrowed(outer: Guard, condition: () => string): Guard {
    let named: string | undefined;
    return () => (named ??= `${this.add('reached', [`${condition()} AS value`], outer())}.value`);
  }

  private under<T>(guard: Guard, evaluate: () => T): T {
    const outer = this.guard;
    this.guard = guard;
    const result = evaluate();
    this.guard = outer;
    return result;
  }

  private add(stem: string, columns: readonly string[], guard: string): string {
    // Without OFFSET 0, Postgres would copy each step into the next, and the copies multiply.
    const body = select({ columns, where: guard === 'true' ? [] : [guard], tail: ['OFFSET 0'] });
    const name = this.known.get(body) ?? `${stem}_${this.known.size + 1}`;
    if (!this.known.has(body)) this.joins.push(`LEFT JOIN LATERAL ${nested(body)} AS ${name} ON true`);
    this.known.set(body, name);
    return name;
  }
}
