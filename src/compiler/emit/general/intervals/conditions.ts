import type { ValueType } from '../../../ir/types.js';
import type { Comparison } from '../../../plan/formula.js';
import { call, infix, sql, type Sql } from '../../../sql/expressions.js';
import { and, FALSE, holds, not, or, TRUE, when } from '../../../sql/logic.js';
import { between, type Range } from '../../range.js';

/** What ranges prove of a condition: that it holds in every repair, or at least that it may hold in one. */
export interface Truth {
  readonly must: Sql;
  readonly may: Sql;
}

export const overlap = (a: Range, b: Range): Sql => and(sql`${a.lo} <= ${b.hi}`, sql`${b.lo} <= ${a.hi}`);

export function compare(operator: Comparison, a: Range, b: Range): Truth {
  if (operator === '>' || operator === '>=') return compare(operator === '>' ? '<' : '<=', b, a);
  const same = and(sql`${a.lo} = ${b.hi}`, sql`${a.hi} = ${b.lo}`);
  const [must, may] =
    operator === '='
      ? [same, overlap(a, b)]
      : operator === '<>'
        ? [not(overlap(a, b)), not(same)]
        : [infix(a.hi, operator, b.lo), infix(a.lo, operator, b.hi)];
  return { must: and(a.notNull, b.notNull, holds(must)), may: or(a.unknown, b.unknown, holds(may)) };
}

/** That a boolean is true, or false. */
export function truthOf(truth: boolean, { lo, hi, notNull, unknown }: Range): Truth {
  const [weaker, stronger] = truth ? [lo, hi] : [not(hi), not(lo)];
  return { must: and(notNull, holds(weaker)), may: or(unknown, holds(stronger)) };
}

/** A condition as a value: true, false or NULL. */
export function truthValue(whenTrue: Truth, whenFalse: Truth, notNull: Sql): Range {
  const isSettled = or(whenTrue.must, whenFalse.must);
  const lo = when(whenFalse.may, FALSE, when(whenTrue.may, TRUE));
  const hi = when(whenTrue.may, TRUE, when(whenFalse.may, FALSE));
  return { ...between(lo, hi, or(isSettled, notNull)), tight: isSettled };
}

/** One of the values that a repair may pick. */
export interface Outcome {
  readonly may: Sql;
  readonly result: Range;
}

/** The least range that holds all the outcomes. `isOnlyOne` says that all repairs take the same. */
export function hull(outcomes: readonly Outcome[], isOnlyOne: Sql, type: ValueType): Range {
  const end = (pick: string, side: 'lo' | 'hi'): Sql =>
    call(type.isUnordered ? 'coalesce' : pick, ...outcomes.map(({ may, result }) => when(may, result[side])));
  const ofSome = (flag: keyof Range): Sql =>
    or(...outcomes.map(({ may, result }) => and(may, result[flag] ?? FALSE)));
  const notNull = and(...outcomes.map(({ may, result }) => or(not(may), result.notNull)));
  return {
    lo: end('least', 'lo'),
    hi: end('greatest', 'hi'),
    unknown: or(ofSome('unknown'), type.isUnordered ? not(isOnlyOne) : FALSE),
    notNull,
    reached: or(notNull, and(isOnlyOne, ofSome('reached'))),
    gap: and(isOnlyOne, ofSome('gap')),
    tight: and(isOnlyOne, ofSome('tight')),
  };
}
