import type { ValueType } from '../../../ir/types.js';
import { call, ONE, product, sql, type Sql } from '../../../sql/expressions.js';
import { and, hasValue, or } from '../../../sql/logic.js';
import { isFixed, type Range } from '../../range.js';
import { extremeOf, type Clause } from '../merge.js';

/**
 * An aggregate that can be taken in parts. `min` and `max` are in the order of the members' type, and `squares`
 * adds up the squared deviations from the mean.
 */
export type Fold = 'count' | 'sum' | 'min' | 'max' | 'bool_and' | 'bool_or' | 'squares';

export function foldOf(fold: Fold, type: ValueType, value: Sql, clause: Clause, isNative = false): Sql {
  if (fold === 'min' || fold === 'max') return extremeOf(fold, type, value, clause, isNative);
  const total = (name: string): Sql => clause(call(name, value));
  return fold === 'squares' ? product(total('var_pop'), total('count')) : total(fold);
}

/** A fold of the certain members, with one more unless `value` is NULL. Its `squares` are then a lower bound. */
export function withOneMore(fold: Fold, others: Sql, value: Sql): Sql {
  if (fold === 'count') return sql`${others} + num_nonnulls(${value})`;
  if (fold === 'sum') return sql`coalesce(${others} + ${value}, ${others}, ${value})`;
  return fold === 'squares' ? others : call(fold === 'min' ? 'least' : 'greatest', others, value);
}

/** Gives SQL for one member, from its range. */
export type OfMember = (member: Range) => Sql;

/** Folds `value` over the members that pass `where`, and gives that as a column of the result's row. */
export type FoldOver = (fold: Fold, value: OfMember, where?: OfMember) => Sql;

/** The values that a group or a window frame aggregates. */
export interface Members {
  readonly type: ValueType;
  /** Over the members that some repair may have. */
  readonly may: FoldOver;
  /** Over those that every repair has. */
  readonly must: FoldOver;
  /** Whether the result's row may be there without any member. */
  readonly mayBeEmpty: Sql;
}

/** A group's members can also be read in other ways than by a fold. */
export interface GroupMembers extends Members {
  readonly member: Range;
  /** Whether the member is in the group in every repair. */
  readonly certain: Sql;
  /** Any aggregate over them. */
  readonly tally: (stem: string, aggregate: Sql) => Sql;
}

export const mayHaveValue: OfMember = ({ lo, unknown }) => or(hasValue(lo), unknown);

export const isValued: OfMember = ({ notNull }) => notNull;

/** The least and the greatest number of members with a value. */
export const fewest = (members: Members): Sql => members.must('count', () => ONE, isValued);
export const most = (members: Members): Sql => members.may('count', () => ONE, mayHaveValue);

/** Whether every repair aggregates the same values. */
export function isSettled(members: Members): Sql {
  const fixed = members.may('bool_and', (member) => isFixed(member, members.type));
  return and(sql`${fewest(members)} = ${most(members)}`, sql`${fixed} IS NOT FALSE`);
}
