import { and, not } from '../logic.js';

/** What is known of a value over all repairs, as SQL on one row of groups. The flags are never NULL. */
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
  };
}

/** The same value in every repair. */
export const isPoint = ({ lo, hi, notNull }: Range): string =>
  lo === hi ? notNull : and(notNull, `${lo} = ${hi}`);

/** NULL in every repair. */
export const isNever = ({ lo, unknown }: Range): string => and(not(hasValue(lo)), not(unknown));
