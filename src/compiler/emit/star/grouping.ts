import { GROUPING_SET, keyName, occurrencesOf, type Groups } from '../../ir/block.js';
import { print } from '../../parse/print.js';
import type { Named } from '../../sql/layout.js';
import { and, when } from '../../sql/logic.js';
import type { Stream } from './worlds.js';
import { canFail } from '../../ir/fallible.js';

/**
 * The columns that name a group. With grouping sets, each world is taken once for each set: a fact whose
 * city is in doubt is still certain in the total.
 */
export interface Grouping {
  readonly columns: readonly Named[];
  readonly stream: (worlds: Stream) => Stream;
  /** A relation of the groups that exist even without facts, if there are any. */
  readonly seeds: Side | undefined;
  /** Whether the group is one of those, given its columns. */
  readonly isTotal: (columns: readonly Named[]) => string;
}

/** Rows that join the last GROUP BY beside the facts' own, and the grouping columns that they have. */
export interface Side {
  readonly relation: string;
  readonly alias: string;
  readonly keys: readonly string[];
}

export function groupingOf(
  { facts, keys, sets, nullIsNoGroup }: Groups,
  names: readonly string[] = [],
): Grouping {
  const nameOf = (index: number): string => names[index] ?? keyName(index);
  if (!sets) {
    const columns = keys.map((key, index) => ({ name: nameOf(index), sql: print(key) }));
    return {
      columns,
      stream: (worlds) => worlds,
      seeds: undefined,
      isTotal: () => String(keys.length === 0),
    };
  }
  const numbers = (test: (set: readonly number[]) => boolean): number[] =>
    sets.flatMap((set, number) => (test(set) ? [number] : []));
  const values = (list: readonly number[]): string =>
    `(SELECT unnest(ARRAY[${list.join(', ')}]) AS ${GROUPING_SET})`;
  const set = `sets.${GROUPING_SET}`;
  const isUsed = (index: number): string =>
    `${set} IN (${numbers((keys) => keys.includes(index)).join(', ')})`;
  const valued = (passes: string): string[] =>
    keys.map((key, index) => {
      const guard = canFail(key, occurrencesOf(facts)) ? passes : 'true';
      return when(and(isUsed(index), guard), `${print(key)} IS DISTINCT FROM NULL`, 'true');
    });
  const totals = numbers((keys) => keys.length === 0);
  return {
    columns: [
      { name: GROUPING_SET, sql: set },
      ...keys.map((key, index) => ({
        name: nameOf(index),
        sql: when(isUsed(index), print(key)),
      })),
    ],
    stream: ({ from = [], where = [], passes = 'true' }) => ({
      from: [...from, `CROSS JOIN ${values(numbers(() => true))} AS sets`],
      where: nullIsNoGroup ? [...where, ...valued(passes)] : where,
    }),
    seeds:
      totals.length > 0 ? { relation: values(totals), alias: 'totals', keys: [GROUPING_SET] } : undefined,
    isTotal: ([number]) => (totals.length > 0 ? `${number?.sql} IN (${totals.join(', ')})` : 'false'),
  };
}

/**
 * Stacks the rows of several relations, each keeping its own columns. Unlike a join on the grouping columns,
 * this is linear and minds no NULLs; unlike UNION ALL, it needs no types for the columns that a row lacks.
 */
export function stacked(
  main: string,
  keys: readonly string[],
  sides: readonly Side[],
): { from: string[]; keys: Named[] } {
  if (sides.length === 0) return { from: [main], keys: keys.map((name) => ({ name, sql: name })) };
  const holders = (key: string): string[] => [
    'main',
    ...sides.filter((side) => side.keys.includes(key)).map((side) => side.alias),
  ];
  return {
    from: [
      `${main} AS main`,
      ...sides.map(({ relation, alias }) => `FULL JOIN ${relation} AS ${alias} ON false`),
    ],
    keys: keys.map((name) => ({
      name,
      sql: `coalesce(${holders(name)
        .map((alias) => `${alias}.${name}`)
        .join(', ')})`,
    })),
  };
}
