import type { Node } from '@pgsql/types';
import type { Column, Table } from '../../schema/schema.js';

/** A star block's parts. Their expressions are parse trees in which a column is `alias.column` of an occurrence. */

/** The groups of a star block, and their aggregates. */
export interface Groups {
  readonly facts: Facts;
  /** Dimension rows that an outer join keeps. They decide which groups there are, and no aggregate counts them. */
  readonly nullExtension?: Facts | undefined;
  readonly keys: readonly Node[];
  /** The query's own names for them. */
  readonly keyNames: readonly string[];
  /** Grouping sets, as indexes into `keys`. Each group then has its set's index in `groups.grouping_set`. */
  readonly sets: readonly (readonly number[])[] | undefined;
  /** On a star's name. The filter sees to that, but for the keys that only some sets have. */
  readonly nullIsNoGroup?: boolean;
  readonly aggregates: readonly BlockAggregate[];
}

/** A standard query: the union of the rows that each reading of the star gives. */
export interface StandardRows {
  readonly readings: readonly Reading[];
  /** Whether each conjunct of the filter reads one column. */
  readonly independent: boolean;
}

export interface Reading {
  readonly facts: Facts;
  readonly keys: readonly Node[];
  /** The occurrences whose key the query holds: all of their candidates must agree. For others, any will do. */
  readonly determined: readonly Occurrence[];
  /** Columns that must have a single candidate. */
  readonly pinned: readonly Node[];
}

/** One row for each row of `root` in a repair, at most. */
export interface Facts {
  readonly root: Occurrence;
  /** Each reads only the tables before it. */
  readonly joins: readonly KeyJoin[];
  /** Conjuncts. */
  readonly filter: readonly Node[];
}

/** One use of a table in a query. */
export interface Occurrence {
  readonly alias: string;
  readonly table: Table;
  readonly only: boolean;
  readonly location: number | undefined;
  /** What the user should know of how the query reads it. */
  readonly notes?: readonly string[];
}

/** A join on a whole key. */
export interface KeyJoin {
  readonly occurrence: Occurrence;
  /** A left join. */
  readonly optional: boolean;
  readonly key: readonly Column[];
  /** What each key column is compared with, then any conditions on the tables before it. */
  readonly inputs: readonly Node[];
  /** Those comparisons and conditions, as written. */
  readonly on: readonly Node[];
}

export type AggregateKind =
  'count' | 'count_distinct' | 'sum' | 'avg' | 'min' | 'max' | 'bool_and' | 'bool_or' | 'ratio';

export interface BlockAggregate {
  readonly kind: AggregateKind;
  /** The query's own name for it. */
  readonly name: string;
  /** NULL where the aggregate's FILTER fails, and 1 for count(*). For a ratio, ARRAY[dividend, divisor]. */
  readonly argument: Node;
  /** The argument is a number, whose equal values may be spelled apart, as 0.0 and 0.00 are. */
  readonly isOfNumbers?: boolean;
}

/** The aggregate as plain SQL. */
export function aggregateCall({ kind }: BlockAggregate, argument: string): string {
  return kind === 'count_distinct' ? `count(DISTINCT ${argument})` : `${kind}(${argument})`;
}

const BLOCK_KINDS = ['count', 'sum', 'avg', 'min', 'max', 'bool_and', 'bool_or', 'ratio'];

export const hasBlockRule = ({ kind, isDistinct }: { kind: string; isDistinct?: boolean }): boolean =>
  BLOCK_KINDS.includes(kind) && (!isDistinct || kind === 'count');

export const GROUPS = 'groups';
export const GROUPING_SET = 'grouping_set';
export const keyName = (index: number): string => `key_${index + 1}`;
export const aggregateName = (index: number): string => `aggregate_${index + 1}`;

export const occurrencesOf = ({ root, joins }: Facts): Occurrence[] => [
  root,
  ...joins.map((join) => join.occurrence),
];
