import { GROUPS, type BlockAggregate } from '../../../ir/block.js';
import type { ValueType } from '../../../ir/types.js';
import type { Bundles } from '../bundles.js';
import type { PieceInput } from '../pieces.js';
import type { Range } from '../../range.js';
import { cast, col, sql, type Operand, type Sql } from '../../../sql/expressions.js';
import { and, bool, FALSE, hasValue, holds, not, or, when } from '../../../sql/logic.js';
import type { Ctes, Named } from '../../../sql/queries.js';
import { PRESENT, type Ends, type Tally } from '../tally.js';

/** One aggregate of a query, as its rule sees it. */
export interface AggregateInput {
  readonly aggregate: BlockAggregate;
  /** A prefix for the rule's own columns. */
  readonly name: string;
  /** The column that holds the argument in each world. */
  readonly argument: Named;
  readonly type: ValueType;
  /** Whether the argument may be Infinity or -Infinity. */
  readonly mayBeInfinite: boolean;
  /** Whether one repair is best, and one worst, for all facts at once: see `isMonotone`. */
  readonly monotone: boolean;
}

/** How one aggregate is bounded. */
export interface AggregateRule {
  readonly tallies: readonly Tally[];
  /** What tallies cannot hold: rows for each group, read under the rule's name, and aggregates that carry them on. */
  readonly details?: (bundles: Bundles, ctes: Ctes, input: PieceInput) => Details;
  readonly range: Range;
  /** For sum and count: the range with 0 for a repair in which the group is absent or the value NULL. */
  readonly zeroed?: Range;
  /** The range over the repairs that have the group. */
  readonly whenPresent: Range;
  /** Its ends are searched for, so their SQL must not be repeated. */
  readonly isCostly?: boolean;
  /** The value if there is one repair only, and it then needs no `details`. Otherwise that is either end of `range`. */
  readonly onOneRepair?: Sql;
}

export interface Details {
  readonly relation: Sql;
  readonly columns: readonly Named[];
}

export const inGroup = (column: string): Sql => col(GROUPS, column);

/** No two bundles of the group share an uncertain key. */
export const INDEPENDENT = inGroup('independent');

/** Whether it is known exactly which facts are certain, and that all others can be left out at once. */
export const isExact = ({ monotone }: AggregateInput): Sql => or(bool(monotone), INDEPENDENT);

/**
 * The range that the tallies give. `reachesEnds` says when that is so for an aggregate that every repair
 * gives. Without a certain fact an end needs one fact alone, which only independent bundles can promise.
 */
export function rangeOf(ends: Ends, input: AggregateInput, reachesEnds: Sql): Range {
  const [lo, hi, notNull] = [inGroup(ends.lo), inGroup(ends.hi), inGroup(ends.notNull)];
  return {
    lo,
    hi,
    unknown: FALSE,
    notNull,
    reached: hasValue(lo),
    gap: and(not(notNull), isExact(input)),
    tight: or(INDEPENDENT, and(notNull, reachesEnds)),
  };
}

/** A group that is not in every repair may still give a value wherever it is. A total is there without facts. */
export function whenPresent(range: Range, { full }: Ends): Range {
  return { ...range, notNull: or(range.notNull, and(holds(inGroup(full)), not(inGroup(PRESENT.name)))) };
}

export function withZero({ lo, hi, notNull, unknown }: Range, zero: Operand, tight: Sql): Range {
  const [low, high] = [sql`least(${lo}, ${zero})`, sql`greatest(${hi}, ${zero})`];
  const known = not(unknown);
  return {
    lo: when(notNull, lo, low),
    hi: when(notNull, hi, high),
    unknown,
    notNull: known,
    reached: known,
    gap: FALSE,
    tight,
  };
}

export function castTo(type: ValueType, range: Range): Range {
  return { ...range, lo: cast(range.lo, type.sql), hi: cast(range.hi, type.sql) };
}
