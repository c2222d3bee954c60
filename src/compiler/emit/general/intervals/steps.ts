import { col, ZERO, type Sql } from '../../../sql/expressions.js';
import { aliased, lateral, leftJoin, type FromItem } from '../../../sql/from.js';
import { and, isConstant, not, TRUE, when } from '../../../sql/logic.js';
import { as, select, type Named, type Query } from '../../../sql/queries.js';
import { isEnd, mapRange, SUFFIXES, withFlagsAgreeing, type Range } from '../../range.js';
import { qualify } from '../relation.js';
import type { Truth } from './conditions.js';

/** A condition under which steps are taken, as SQL. It is worked out only if a step needs it. */
type Guard = () => Sql;

const ALWAYS: Guard = () => TRUE;

/** Lateral subqueries that give short names to long expressions on one row. */
export class LateralSteps {
  /** To follow the row's FROM item. */
  readonly joins: FromItem[] = [];
  guard = ALWAYS;
  private readonly known = new Map<Query, string>();

  /** Names a range's fields, and makes them agree: what is unknown has no bounds, and no bounds, no value. */
  settle(range: Range): Range {
    const known = not(range.unknown);
    const columns = new Map<Sql, Named>();
    const bounded = { ...range, lo: when(known, range.lo), hi: when(known, range.hi) };
    const named = mapRange(bounded, (value, field) => {
      if (!isEnd(field) && isConstant(value)) return value;
      const column = columns.get(value) ?? as(value, SUFFIXES[field]);
      columns.set(value, column);
      return col(column.name);
    });
    const step = this.add('range', [...columns.values()], this.guard());
    return withFlagsAgreeing(mapRange(named, (value) => qualify(step, value)));
  }

  value(stem: string, value: Sql, guard = this.guard): Sql {
    return col(this.add(stem, [as(value, 'value')], guard()), 'value');
  }

  /** Steps that SQL would not reach, and that might fail, are skipped. Their columns are then NULL. */
  guarded<T>(condition: Sql, evaluate: () => T): T {
    return condition === TRUE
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
