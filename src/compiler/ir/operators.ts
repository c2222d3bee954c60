import type { Node } from '@pgsql/types';
import type { Attribute, Definition } from './attributes.js';
import type { AggregateKind, Facts, Groups, StandardRows } from './block.js';

/** A statement that needs bounds. The kind of answer, and which bounds are shown, apply here and nowhere below. */
export interface OperatorTree {
  readonly input: Operator;
  readonly columns: readonly Output[];
  /** The last ORDER BY and LIMIT, which arrange the answer rather than each repair's result. */
  readonly ordering: Ordering;
}

export interface Output {
  readonly name: string;
  readonly value: Node;
  /** It reads the top block's own sum or count, which a `possible` answer takes for 0 where there is none. */
  readonly countsAsZero?: boolean;
}

/**
 * Every operator hands on the same thing: each row that some repair may have, with its exact columns, its
 * ranges given that it is there, and whether it is in every repair.
 */
export type Operator =
  | Scan
  | Block
  | StandardQuery
  | Plain
  | Project
  | Filter
  | Join
  | Lateral
  | Aggregate
  | Enumerate
  | Distinct
  | Domain
  | Window
  | Sort
  | Union;

interface Leaf {
  readonly outputs: readonly Attribute[];
}

interface Unary extends Leaf {
  readonly input: Operator;
}

/** The rows of a fact table, joined to other tables on their keys. */
export interface Scan extends Leaf {
  readonly kind: 'scan';
  readonly facts: Facts;
  /** Dimension rows that an outer join keeps. Only a star block can take these. */
  readonly preserved?: Facts | undefined;
  /** Over the tables' cells. */
  readonly definitions: readonly Definition[];
}

/** A star block: an aggregation straight over a scan, whose ranges are tight. */
export interface Block extends Leaf {
  readonly kind: 'block';
  readonly groups: Groups;
  /** These run in step with those of `groups`. */
  readonly keys: readonly Attribute[];
  readonly aggregates: readonly Attribute[];
  /** The number of the group's grouping set. */
  readonly set: Attribute | undefined;
}

/** The paper's standard query on a star's name. */
export interface StandardQuery extends Leaf {
  readonly kind: 'standard';
  readonly rows: StandardRows;
  readonly keys: readonly Attribute[];
}

/** A query that reads no table with a declared key, and so is the same in every repair. */
export interface Plain extends Leaf {
  readonly kind: 'plain';
  /** A scalar subquery in form, of any width. Without one, there is a single row. */
  readonly query: Node | undefined;
  readonly columns: readonly Attribute[];
  /** No two of its rows are equal. */
  readonly isSet?: boolean;
}

/** Adds computed columns. */
export interface Project extends Unary {
  readonly kind: 'project';
  readonly definitions: readonly Definition[];
  /** Columns of the input that it does not hand on, since the two sides of a join must share none. */
  readonly hidden?: readonly Attribute[] | undefined;
}

export interface Filter extends Unary {
  readonly kind: 'filter';
  readonly conditions: readonly Node[];
}

/**
 * `semi` and `anti` are EXISTS and NOT EXISTS as a filter, and `mark` is EXISTS as a value. `single` is a
 * scalar subquery. In a `lookup`, each left row has one partner, which is there whenever that row is.
 */
export type JoinType = 'inner' | 'left' | 'full' | 'semi' | 'anti' | 'mark' | 'single' | 'lookup';

/** Until it is decorrelated, `right` may read the attributes of `left`. */
export interface Join extends Leaf {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: Operator;
  readonly right: Operator;
  readonly conditions: readonly Node[];
  readonly mark?: Attribute | undefined;
  /** For a subquery behind a CASE or the like: a column of `left` that says whether Postgres would evaluate it. */
  readonly reached?: Attribute | undefined;
  /** The side of which a row of the other side finds at most one row, or that row's alternatives. */
  readonly unique?: 'left' | 'right' | undefined;
  readonly location?: number | undefined;
}

/** Joins each row to a plain query that reads it, such as unnest(tags). */
export interface Lateral extends Unary {
  readonly kind: 'lateral';
  readonly plain: Plain;
  readonly conditions: readonly Node[];
  /** A left join. */
  readonly optional: boolean;
}

export interface Aggregate extends Unary {
  readonly kind: 'aggregate';
  /** All are exact. */
  readonly keys: readonly Definition[];
  /** As in `Groups`. */
  readonly sets?: Groups['sets'];
  readonly set?: Attribute | undefined;
  readonly nullIsNoGroup?: boolean;
  /** One sum over a scan, which adds up only the certain rows of a group. Each other fact stays a row of its own. */
  readonly addsOnlyCertain?: boolean;
  readonly aggregations: readonly Aggregation[];
}

/**
 * `any` is the value of some one row, and `members` an array of all that any row may have. `other` has no rule for
 * ranges, and is exact where nothing is in doubt.
 */
export type AggregationKind =
  | Exclude<AggregateKind, 'count_distinct'>
  | ('var_samp' | 'var_pop' | 'stddev_samp' | 'stddev_pop')
  | ('percentile_cont' | 'percentile_disc')
  | ('any' | 'members' | 'other');

export interface Aggregation {
  readonly attribute: Attribute;
  readonly kind: AggregationKind;
  /** NULL where the aggregate's FILTER fails, and 1 for count(*). */
  readonly argument: Node;
  readonly isDistinct?: boolean;
  /** As it was written, unless the compiler made it up. */
  readonly call?: Node | undefined;
}

/** Makes a range exact, with one alternative of the row for each value in it. */
export interface Enumerate extends Unary {
  readonly kind: 'enumerate';
  readonly definition: Definition;
  /** An array that holds every value that the range may have. */
  readonly among?: Attribute;
  /** The range may be of a type whose values cannot be listed. The query then fails unless it is a point. */
  readonly isLastResort?: boolean;
}

/** DISTINCT over columns of which some are ranges. */
export interface Distinct extends Unary {
  readonly kind: 'distinct';
}

/** The distinct values that some exact columns may have, as rows that are certain. They determine any range among them. */
export interface Domain extends Unary {
  readonly kind: 'domain';
}

export interface SortKey {
  readonly value: Node;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  /** As in `Output`. */
  readonly countsAsZero?: boolean;
}

/** An order within partitions. */
export interface Ranking {
  /** All are exact. */
  readonly partition: readonly Node[];
  readonly order: readonly SortKey[];
  /** Exact columns that break the ties which SQL leaves open, alike in every repair. */
  readonly ties: readonly Node[];
}

export interface Ordering extends Ranking {
  readonly limit?: Node | undefined;
  readonly offset?: Node | undefined;
  readonly withTies?: boolean;
}

export interface Sort extends Unary, Ordering {
  readonly kind: 'sort';
}

/** Adds the value of one window function. */
export interface Window extends Unary, Ranking {
  readonly kind: 'window';
  /** Its kind is `other` for a function that is no aggregate. */
  readonly aggregation: Aggregation;
  /** The function, if it is a built-in one. */
  readonly name: string | undefined;
  readonly frame: Frame;
  /** The order of a sorted subquery just below. It breaks ties before `ties` do, and like them changes no row's peers. */
  readonly inherited: readonly SortKey[];
}

export interface Frame {
  readonly mode: 'ROWS' | 'RANGE' | 'GROUPS';
  readonly start: FrameEnd;
  readonly end: FrameEnd;
  readonly exclude: 'CURRENT ROW' | 'GROUP' | 'TIES' | undefined;
}

export type FrameEnd =
  | { readonly kind: 'UNBOUNDED' | 'CURRENT ROW' }
  | { readonly kind: 'PRECEDING' | 'FOLLOWING'; readonly offset: Node };

/** UNION ALL. */
export interface Union extends Leaf {
  readonly kind: 'union';
  /** The columns of each run in step with `outputs`. */
  readonly branches: readonly { readonly input: Operator; readonly columns: readonly Output[] }[];
}
