import type { Node } from '@pgsql/types';
import { columnRef } from '../parse/build.js';
import { strings, walk } from '../parse/tree.js';
import type { Column, Table } from '../schema.js';

/**
 * What binding hands on. Expressions stay parse trees, with every name resolved: below the grouping a
 * column is `alias.column` of an occurrence, and above it `groups.key_n` or `groups.aggregate_n`.
 */
export interface Answer {
  readonly source: Source;
  readonly columns: readonly Output[];
  readonly having: readonly Node[];
  /** Applied in turn: an outer SELECT may order and limit what an inner one has limited. */
  readonly cuts: readonly Cut[];
}

export interface Output {
  readonly name: string;
  readonly value: Node;
}

export interface Cut {
  readonly order: readonly {
    readonly value: Node;
    readonly descending: boolean;
    readonly nullsFirst: boolean;
  }[];
  readonly limit?: Node | undefined;
  readonly offset?: Node | undefined;
  readonly withTies: boolean;
}

export type Source = Groups | Rows | Union | Plain;

/** An analytic query. */
export interface Groups {
  readonly kind: 'groups';
  readonly facts: Facts;
  /** Dimension rows that an outer join keeps. They decide which groups there are, and no aggregate counts them. */
  readonly nullExtension?: Facts | undefined;
  readonly keys: readonly Node[];
  /** Grouping sets, as indexes into `keys`. Each group then has its set's index in `groups.grouping_set`. */
  readonly sets: readonly (readonly number[])[] | undefined;
  /** On a star's name. The filter sees to that, but for the keys that only some sets have. */
  readonly nullIsNoGroup?: boolean;
  readonly aggregates: readonly Aggregate[];
}

/** A standard query: the union of the rows that each reading of the star gives. */
export interface Rows {
  readonly kind: 'rows';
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

/** UNION ALL. A column is an aggregate if it is one in some branch, and a key otherwise. */
export interface Union {
  readonly kind: 'union';
  readonly branches: readonly Answer[];
}

/** A branch of a union that reads no table with a declared key. */
export interface Plain {
  readonly kind: 'plain';
  /** A scalar subquery in form, of any width. */
  readonly query: Node | undefined;
  readonly width: number;
}

/** One row for each row of `root` in a repair, at most. */
export interface Facts {
  readonly root: Occurrence;
  /** Each reads only the tables before it. */
  readonly joins: readonly Join[];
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
export interface Join {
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
  'count' | 'count_distinct' | 'sum' | 'avg' | 'min' | 'max' | 'bool_and' | 'bool_or';

export interface Aggregate {
  readonly kind: AggregateKind;
  /** NULL where the aggregate's FILTER fails, and 1 for count(*). */
  readonly argument: Node;
}

export const GROUPS = 'groups';
export const GROUPING_SET = 'grouping_set';
export const keyName = (index: number): string => `key_${index + 1}`;
export const aggregateName = (index: number): string => `aggregate_${index + 1}`;
export const keyRef = (index: number): Node => columnRef(GROUPS, keyName(index));
export const aggregateRef = (index: number, location?: number): Node =>
  columnRef(GROUPS, aggregateName(index), location);

/** The index of the aggregate that this node refers to. */
export function aggregateIndex(node: Node): number | undefined {
  const [table, column = ''] = 'ColumnRef' in node ? strings(node.ColumnRef.fields) : [];
  const number = table === GROUPS ? /^aggregate_(\d+)$/.exec(column)?.[1] : undefined;
  return number === undefined ? undefined : Number(number) - 1;
}

export function readsAggregate(expression: Node): boolean {
  let reads = false;
  walk(expression, (node) => !(reads ||= aggregateIndex(node) !== undefined));
  return reads;
}

export const occurrencesOf = ({ root, joins }: Facts): Occurrence[] => [
  root,
  ...joins.map((join) => join.occurrence),
];

export const tablesReadBy = (answer: Answer): Table[] => [
  ...new Set(
    factsIn(answer)
      .flatMap(occurrencesOf)
      .map(({ table }) => table),
  ),
];

export function factsIn({ source }: Answer): Facts[] {
  switch (source.kind) {
    case 'groups':
      return [source.facts];
    case 'rows':
      return source.readings.map((reading) => reading.facts);
    case 'union':
      return source.branches.flatMap(factsIn);
    case 'plain':
      return [];
  }
}
