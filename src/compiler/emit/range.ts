import type { ValueType } from '../ir/types.js';
import { sql, type Sql } from '../sql/expressions.js';
import { and, FALSE, hasValue, holds, not, or, TRUE, when } from '../sql/logic.js';

/**
 * What is known of a value over the repairs that have its row, as SQL on that row. The flags are never NULL.
 * A sum that is 3, 7 or NULL has `lo` 3 and `hi` 7, is `reached` and `tight`, has a `gap`, and is not `notNull`.
 */
export interface Range {
  /** Bounds on the values that repairs give. NULL if none gives one, or if `unknown`. */
  readonly lo: Sql;
  readonly hi: Sql;
  /** There are no bounds to give. */
  readonly unknown: Sql;
  /** Every repair gives a value. */
  readonly notNull: Sql;
  /** Some repair gives one. */
  readonly reached: Sql;
  /** Some repair gives NULL. Each flag claims only what is proved, so `notNull` and `gap` may both be false. */
  readonly gap: Sql;
  /** Both bounds are reached. */
  readonly tight: Sql;
  /** For an interval: every repair gives the same. Equal ends do not show that, since 1 month equals 30 days. */
  readonly settled?: Sql | undefined;
}

/** Bounds that claim no more than that they hold. */
export function between(lo: Sql, hi: Sql, notNull = TRUE): Range {
  return { lo, hi, unknown: FALSE, notNull, reached: notNull, gap: FALSE, tight: FALSE };
}

export function exactly(value: Sql): Range {
  const notNull = hasValue(value);
  return { ...between(value, value, notNull), gap: not(notNull), tight: TRUE, settled: TRUE };
}

/** Only the range of an interval needs `settled`. */
export function withSettled(range: Range, type: ValueType, settled: Sql): Range {
  return { ...range, settled: type.name === 'interval' ? settled : undefined };
}

/** The same value in every repair. */
export const isPoint = ({ lo, hi, notNull }: Range): Sql =>
  lo === hi ? notNull : and(notNull, sql`${lo} = ${hi}`);

/** NULL in every repair. */
export const isAlwaysNull = ({ lo, unknown }: Range): Sql => and(not(hasValue(lo)), not(unknown));

/** The same value, or NULL, in every repair. */
export function isFixed(range: Range, type: ValueType): Sql {
  if (range.settled === TRUE) return TRUE;
  if (type.isUnordered) return or(isAlwaysNull(range), range.notNull);
  const isOneValue = type.name === 'interval' ? and(range.notNull, range.settled ?? FALSE) : isPoint(range);
  return or(isAlwaysNull(range), isOneValue);
}

/** Whether the bounds are one value. */
export const endsMeet = ({ lo, hi }: Range, type: ValueType): Sql =>
  type.isUnordered || lo === hi ? TRUE : holds(sql`${lo} = ${hi}`);

/** Whether repairs may give different values. */
export const moves = ({ lo, hi }: Range): Sql => (lo === hi ? FALSE : holds(sql`${lo} <> ${hi}`));

/** The range of a value that is `value` where `isKnown` holds, and has no bounds elsewhere. */
export function exactlyIf(isKnown: Sql, value: Sql): Range {
  return { ...between(value, value), unknown: not(isKnown), tight: isKnown, settled: isKnown };
}

/** Makes a range's fields agree: what is unknown has no bounds, and what has no bounds has no value. */
export function normalized(range: Range): Range {
  const known = not(range.unknown);
  const [lo, hi] = [when(known, range.lo), when(known, range.hi)];
  return withFlagsAgreeing({ ...range, lo, hi });
}

/** The same, without bounds where the condition holds. */
export const unknownIf = (condition: Sql, range: Range): Range =>
  normalized({ ...range, unknown: or(range.unknown, condition) });

export function withFlagsAgreeing(range: Range): Range {
  const { lo, notNull, reached, gap } = range;
  return {
    ...range,
    notNull: and(notNull, hasValue(lo)),
    reached: and(reached, hasValue(lo)),
    gap: or(gap, isAlwaysNull(range)),
  };
}

/** Whether a field is `lo` or `hi`. The others are flags. */
export const isEnd = (field: keyof Range): boolean => field === 'lo' || field === 'hi';

/** The same with a function applied to each field. */
export function mapRange(range: Range, map: (value: Sql, field: keyof Range) => Sql): Range {
  const fields = (Object.keys(SUFFIXES) as (keyof Range)[]).flatMap((field) =>
    range[field] ? [[field, map(range[field], field)]] : [],
  );
  return Object.fromEntries(fields) as Range;
}

/** Field by field, `a` where the condition holds and `b` elsewhere. */
export function either(condition: Sql, a: Range, b: Range): Range {
  return mapRange(a, (value, field) =>
    value === b[field] ? value : when(condition, value, b[field] ?? FALSE),
  );
}

/** How the names of a range's columns end. */
export const SUFFIXES: Readonly<Record<keyof Range, string>> = {
  lo: 'lo',
  hi: 'hi',
  unknown: 'unknown',
  notNull: 'not_null',
  reached: 'reached',
  gap: 'gap',
  tight: 'tight',
  settled: 'settled',
};
