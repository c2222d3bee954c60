import { isInteger, isNumber } from '../../../ir/types.js';
import type { Measure } from '../../../plan/formula.js';
import { call, cast, infix, sql, type Sql } from '../../../sql/expressions.js';
import { and, holds, not, or, when } from '../../../sql/logic.js';
import { isAlwaysNull, isPoint, type Range } from '../../range.js';
import { overlap } from './conditions.js';

/** The functions whose result turns on whether an operand is NULL. */

/** What holds of a function that gives a value if either operand has one. */
function eitherValue(a: Range, b: Range): Pick<Range, 'notNull' | 'reached' | 'gap'> {
  return {
    notNull: or(a.notNull, b.notNull),
    reached: or(a.reached, b.reached),
    gap: or(and(a.gap, isAlwaysNull(b)), and(isAlwaysNull(a), b.gap)),
  };
}

export function coalesceRange(a: Range, b: Range): Range {
  return {
    ...eitherValue(a, b),
    lo: when(a.notNull, a.lo, sql`least(${a.lo}, ${b.lo})`),
    hi: when(a.notNull, a.hi, sql`greatest(${a.hi}, ${b.hi})`),
    unknown: or(a.unknown, and(not(a.notNull), b.unknown)),
    tight: or(
      and(isAlwaysNull(a), b.tight),
      and(a.tight, or(a.notNull, isAlwaysNull(b), and(a.gap, isPoint(b)))),
    ),
  };
}

/** GREATEST and LEAST skip NULLs, so only an operand that is never NULL can raise the `lo` of a GREATEST. */
export function extremeRange(kind: 'greatest' | 'least', a: Range, b: Range): Range {
  const [held, other] = kind === 'greatest' ? (['lo', 'least'] as const) : (['hi', 'greatest'] as const);
  const ofCertain = call(kind, when(a.notNull, a[held]), when(b.notNull, b[held]));
  const end = (side: 'lo' | 'hi'): Sql =>
    side === held
      ? sql`coalesce(${ofCertain}, ${call(other, a[side], b[side])})`
      : call(kind, a[side], b[side]);
  const alone = (x: Range, y: Range): Sql => and(x.tight, or(isAlwaysNull(y), and(x.notNull, isPoint(y))));
  return {
    ...eitherValue(a, b),
    lo: end('lo'),
    hi: end('hi'),
    unknown: or(a.unknown, b.unknown),
    tight: or(alone(a, b), alone(b, a)),
  };
}

export function nullifRange({ type, left }: Extract<Measure, { left: Measure }>, a: Range, b: Range): Range {
  const mayMeet = holds(overlap(a, b));
  const removes = (end: Sql): Sql => and(isPoint(b), holds(sql`${end} = ${b.lo}`));
  // An integer's range can step past the value that is taken out, as in NULLIF(count(*), 0).
  const end = (value: Sql, step: '+' | '-'): Sql => {
    const moved = isInteger(left.type) ? when(removes(value), infix(value, step, 1), value) : value;
    return when(not(and(removes(a.lo), removes(a.hi))), isNumber(type) ? cast(moved, type.sql) : moved);
  };
  const endsAreValues = and(a.tight, a.reached);
  return {
    lo: end(a.lo, '+'),
    hi: end(a.hi, '-'),
    unknown: or(a.unknown, b.unknown),
    notNull: and(a.notNull, not(mayMeet)),
    reached: or(and(a.reached, not(mayMeet)), and(endsAreValues, isPoint(b))),
    gap: or(a.gap, and(endsAreValues, or(removes(a.lo), removes(a.hi)))),
    tight: and(a.tight, or(not(mayMeet), and(isPoint(b), not(removes(a.lo)), not(removes(a.hi))))),
  };
}
