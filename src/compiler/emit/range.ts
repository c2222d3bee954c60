import type { ValueType } from '../ir/types.js';
import { and, holds, not, or, when } from '../sql/logic.js';

/** What is known of a value over the repairs that have its row, as SQL on that row. The flags are never NULL. */
export interface Range {
  /** Bounds on the values that repairs give. NULL if none gives one, or if `unknown`. */
  readonly lo: string;
  readonly hi: string;
  /** There are no bounds to give. */
  readonly unknown: string;
  /** Every repair gives a value. */
  readonly notNull: string;
  /** Some repair gives one. */
  readonly reached: string;
  /** Some repair gives NULL. Each flag claims only what is proved, so `notNull` and `gap` may both be false. */
  readonly gap: string;
  /** Both bounds are reached. */
  readonly tight: string;
  /** For an interval: every repair gives the same. Equal ends do not show that, since 1 month equals 30 days. */
  readonly settled?: string | undefined;
}

export const hasValue = (value: string): string => `(${value} IS DISTINCT FROM NULL)`;

export function exactly(value: string): Range {
  const notNull = hasValue(value);
  return {
    lo: value,
    hi: value,
    unknown: 'false',
    notNull,
    reached: notNull,
    gap: not(notNull),
    tight: 'true',
    settled: 'true',
  };
}

/** The same value in every repair. */
export const isPoint = ({ lo, hi, notNull }: Range): string =>
  lo === hi ? notNull : and(notNull, `${lo} = ${hi}`);

/** NULL in every repair. */
export const isNever = ({ lo, unknown }: Range): string => and(not(hasValue(lo)), not(unknown));

/** The same value, or NULL, in every repair. */
export function isFixed(range: Range, type: ValueType): string {
  if (range.settled === 'true') return 'true';
  if (type.isUnordered) return or(isNever(range), range.notNull);
  return or(
    isNever(range),
    type.name === 'interval' ? and(range.notNull, range.settled ?? 'false') : isPoint(range),
  );
}

/** Whether the bounds are one value. */
export const endsMeet = ({ lo, hi }: Range, type: ValueType): string =>
  type.isUnordered || lo === hi ? 'true' : holds(`${lo} = ${hi}`);

/** Whether repairs may give different values. */
export const moves = ({ lo, hi }: Range): string => (lo === hi ? 'false' : holds(`${lo} <> ${hi}`));

/** The range of a value that is `value` where `isKnown` holds, and has no bounds elsewhere. */
export function exactlyIf(isKnown: string, value: string): Range {
  return {
    ...exactly(value),
    unknown: not(isKnown),
    gap: 'false',
    tight: isKnown,
    settled: isKnown,
    notNull: 'true',
    reached: 'true',
  };
}

/** Makes a range's fields agree: what is unknown has no bounds, and what has no bounds has no value. */
export function normalized(range: Range): Range {
  const known = not(range.unknown);
  const [lo, hi] = [when(known, range.lo), when(known, range.hi)];
  return withFlagsAgreeing({ ...range, lo, hi });
}

export function withFlagsAgreeing(range: Range): Range {
  const { lo, notNull, reached, gap } = range;
  return {
    ...range,
    notNull: and(notNull, hasValue(lo)),
    reached: and(reached, hasValue(lo)),
    gap: or(gap, isNever(range)),
  };
}

/** The same with a function applied to each field. */
export function mapRange(range: Range, map: (sql: string, field: keyof Range) => string): Range {
  const fields = Object.entries(range).flatMap(([field, sql]: [string, string | undefined]) =>
    sql === undefined ? [] : [[field, map(sql, field as keyof Range)]],
  );
  return Object.fromEntries(fields) as Range;
}

/** Field by field, `a` where the condition holds and `b` elsewhere. */
export function either(condition: string, a: Range, b: Range): Range {
  return mapRange(a, (sql, field) => (sql === b[field] ? sql : when(condition, sql, b[field] ?? 'false')));
}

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
