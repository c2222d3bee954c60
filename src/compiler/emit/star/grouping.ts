import { required } from '../../../errors.js';
import { GROUPING_SET, keyName, occurrencesOf, type Groups } from '../../ir/block.js';
import { canFail } from '../../ir/fallible.js';
import { col, operand, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased, crossJoin, fullJoin, type FromItem } from '../../sql/from.js';
import { and, bool, FALSE, hasValue, TRUE, when } from '../../sql/logic.js';
import { as, select, type Named, type Query } from '../../sql/queries.js';
import type { Stream } from './worlds.js';

/**
 * The columns that name a group. With grouping sets, each world is taken once for each set: a fact whose
 * city is in doubt is still certain in the total.
 */
export interface Grouping {
  readonly columns: readonly Named[];
  readonly stream: (worlds: Stream) => Stream;
  /** A relation of the groups that exist even without facts, if there are any. */
  readonly totals?: StackedRows | undefined;
  /** Whether the group is one of those, given its columns. */
  readonly isTotal: (columns: readonly Named[]) => Sql;
}

/** Rows that join the last GROUP BY beside the facts' own, and the grouping columns that they have. */
export interface StackedRows {
  readonly relation: Sql;
  readonly alias: string;
  readonly keys: readonly string[];
}

export function groupingOf(
  { facts, keys, sets, nullIsNoGroup }: Groups,
  names: readonly string[] = [],
): Grouping {
  const nameOf = (index: number): string => names[index] ?? keyName(index);
  if (!sets) {
    const columns = keys.map((key, index) => as(toSql(key), nameOf(index)));
    return { columns, stream: (worlds) => worlds, isTotal: () => bool(keys.length === 0) };
  }
  const numbers = (test: (set: readonly number[]) => boolean): Sql[] =>
    sets.flatMap((set, number) => (test(set) ? operand(number) : []));
  const rowsOf = (list: readonly Sql[]): Query =>
    select({ columns: [as(sql`unnest(ARRAY[${list}])`, GROUPING_SET)] });
  const set = col('sets', GROUPING_SET);
  const isUsed = (index: number): Sql => sql`${set} IN (${numbers((keys) => keys.includes(index))})`;
  const valued = (passes: Sql): Sql[] =>
    keys.map((key, index) => {
      const guard = canFail(key, occurrencesOf(facts)) ? passes : TRUE;
      return when(and(isUsed(index), guard), hasValue(toSql(key)), TRUE);
    });
  const all = numbers(() => true);
  const emptySets = numbers((keys) => keys.length === 0);
  return {
    columns: [
      as(set, GROUPING_SET),
      ...keys.map((key, index) => as(when(isUsed(index), toSql(key)), nameOf(index))),
    ],
    stream: ({ from = [], where = [], passes = TRUE }) => ({
      from: [...from, crossJoin(aliased(rowsOf(all), 'sets'))],
      where: nullIsNoGroup ? [...where, ...valued(passes)] : where,
    }),
    totals:
      emptySets.length > 0
        ? { relation: rowsOf(emptySets), alias: 'totals', keys: [GROUPING_SET] }
        : undefined,
    isTotal: ([number]) => (emptySets.length > 0 ? sql`${required(number).sql} IN (${emptySets})` : FALSE),
  };
}

/**
 * Stacks the rows of several relations, each keeping its own columns. Unlike a join on the grouping columns,
 * this is linear and minds no NULLs; unlike UNION ALL, it needs no types for the columns that a row lacks.
 */
export function stacked(
  main: Sql,
  keys: readonly string[],
  others: readonly StackedRows[],
): { from: (FromItem | Sql)[]; keys: Named[] } {
  if (others.length === 0) return { from: [main], keys: keys.map((name) => as(col(name), name)) };
  const copiesOf = (key: string): Sql[] => [
    col('main', key),
    ...others.filter((other) => other.keys.includes(key)).map((other) => col(other.alias, key)),
  ];
  return {
    from: [
      aliased(main, 'main'),
      ...others.map(({ relation, alias }) => fullJoin(aliased(relation, alias), FALSE)),
    ],
    keys: keys.map((name) => as(sql`coalesce(${copiesOf(name)})`, name)),
  };
}
