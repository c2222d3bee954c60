import { col, ZERO, type Sql } from '../../../sql/expressions.js';
import { aliased, lateral, leftJoin, type FromItem } from '../../../sql/from.js';
import { and, not, TRUE, when } from '../../../sql/logic.js';
import { as, select, type Named, type Query } from '../../../sql/queries.js';
import { mapRange, withFlagsAgreeing, type Range } from '../../range.js';
import { NamedColumns, qualify } from '../columns.js';
import type { Truth } from './conditions.js';

/** A condition under which steps are taken, as SQL. It is worked out only if a step needs it. */
type Guard = () => Sql;

/**
 * Lateral subqueries that give short names to long expressions on one row, as a program's variables do.
 *
 *     LEFT JOIN LATERAL (SELECT a_lo + b_lo AS lo, a_hi + b_hi AS hi OFFSET 0) AS range_1 ON true
 */
export class LateralSteps {
  /** To follow the row's FROM item. */
  readonly joins: FromItem[] = [];
  guard: Guard = () => TRUE;
  private readonly known = new Map<Query, string>();

  /** Names a range's fields, and makes them agree: what is unknown has no bounds, and no bounds, no value. */
  named(range: Range): Range {
    const known = not(range.unknown);
    const columns = new NamedColumns();
    const named = columns.addRange([{ ...range, lo: when(known, range.lo), hi: when(known, range.hi) }]);
    const step = this.add('range', columns.selected(), this.guard());
    return withFlagsAgreeing(mapRange(named, (value) => qualify(step, value)));
  }

  value(stem: string, value: Sql, guard = this.guard): Sql {
    return col(this.add(stem, [as(value, 'value')], guard()), 'value');
  }

  /** Steps that SQL would not reach, and that might fail, are skipped. Their columns are then NULL. */
  guarded<T>(condition: Sql, evaluate: () => T): T {
    const guard = condition === TRUE ? this.guard : this.narrowed(this.guard, () => condition);
    return this.under(guard, evaluate);
  }

  /** Evaluates the conditions of a CASE. Each is reached only if none before it must hold. */
  inTurn<Arm>(all: readonly Arm[], evaluate: (arm: Arm) => Truth): Truth[] {
    const truths: Truth[] = [];
    // Each guard builds on the last one that a step has needed, so that none repeats all the arms before it.
    let last = { guard: this.guard, arms: 0 };
    for (const arm of all) {
      const [base, arms] = [last, truths.length];
      const guard: Guard = this.narrowed(base.guard, () => {
        last = { guard, arms };
        return and(...truths.slice(base.arms, arms).map(({ must }) => not(must)));
      });
      truths.push(this.under(arms === 0 ? base.guard : guard, () => evaluate(arm)));
    }
    return truths;
  }

  private narrowed(outer: Guard, condition: () => Sql): Guard {
    let named: Sql | undefined;
    return () => (named ??= this.value('reached', condition(), outer));
  }

  private under<T>(guard: Guard, evaluate: () => T): T {
    const outer = this.guard;
    this.guard = guard;
    const result = evaluate();
    this.guard = outer;
    return result;
  }

  /** Returns the step's alias. */
  private add(stem: string, columns: readonly Named[], guard: Sql): string {
    // Without OFFSET 0, Postgres would copy each step into the next, and the copies multiply.
    const body = select({ columns, where: [guard], offset: ZERO });
    const name = this.known.get(body) ?? `${stem}_${this.known.size + 1}`;
    if (!this.known.has(body)) this.joins.push(leftJoin(lateral(aliased(body, name))));
    this.known.set(body, name);
    return name;
  }
}
