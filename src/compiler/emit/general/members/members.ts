import type { ValueType } from '../../../ir/types.js';
import { hasValue, isFixed, type Range } from '../../range.js';
import { and, or } from '../../../sql/logic.js';
import { extremeOf } from '../merge.js';

/**
 * An aggregate that can be taken in parts. `min` and `max` are in the order of the members' type, and `squares`
 * adds up the squared deviations from the mean.
 */
export type Fold = 'count' | 'sum' | 'min' | 'max' | 'bool_and' | 'bool_or' | 'squares';

/** A fold as SQL. `clause` is its FILTER or OVER. */
export function foldOf(fold: Fold, type: ValueType, value: string, clause: string, isNative = false): string {
  if (fold === 'min' || fold === 'max') return extremeOf(fold, type, value, clause, isNative);
  return fold === 'squares'
    ? `var_pop(${value})${clause} * count(${value})${clause}`
    : `${fold}(${value})${clause}`;
}

/** A fold of the certain members, with one more unless `value` is NULL. Its `squares` are then a lower bound. */
export function withOneMore(fold: Fold, others: string, value: string): string {
  if (fold === 'count') return `(${others} + num_nonnulls(${value}))`;
  if (fold === 'sum') return `coalesce(${others} + ${value}, ${others}, ${value})`;
  return fold === 'squares' ? others : `${fold === 'min' ? 'least' : 'greatest'}(${others}, ${value})`;
}

/** Gives SQL for one member, from its range. */
export type OfMember = (member: Range) => string;

/** The values that a group or a window frame aggregates. Each call gives a column of the result's row. */
export interface Members {
  readonly type: ValueType;
  /** Over the members that some repair may have. */
  readonly may: (fold: Fold, value: OfMember, where?: OfMember) => string;
  /** Over those that every repair has. */
  readonly must: (fold: Fold, value: OfMember, where?: OfMember) => string;
  /** Whether the result's row may be there without any member. */
  readonly mayBeEmpty: string;
}

/** A group's members can also be read in other ways than by a fold. */
export interface GroupMembers extends Members {
  readonly member: Range;
  /** Whether the member is in the group in every repair. */
  readonly certain: string;
  /** Any aggregate over them. */
  readonly tally: (stem: string, sql: string) => string;
}

export const ONE: OfMember = () => '1';

export const mayHaveValue: OfMember = ({ lo, unknown }) => or(hasValue(lo), unknown);

export const isValued: OfMember = ({ notNull }) => notNull;

export const fewest = (members: Members): string => members.must('count', ONE, isValued);

export const most = (members: Members): string => members.may('count', ONE, mayHaveValue);

/** Whether every repair aggregates the same values. */
export function isSettled(members: Members): string {
  const fixed = members.may('bool_and', (member) => isFixed(member, members.type));
  return and(`${fewest(members)} = ${most(members)}`, `${fixed} IS NOT FALSE`);
}
