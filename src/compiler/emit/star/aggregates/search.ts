import { lastRound } from '../../../access/steering.js';
import type { Bundles } from '../bundles.js';
import { covers } from '../worlds.js';
import { col, filtered, ONE, over, sql, type Sql } from '../../../sql/expressions.js';
import { aliased, crossJoin, lateral, type FromItem } from '../../../sql/from.js';
import { as, cteRef, select, unionAll, withCtes, type Named, type Query } from '../../../sql/queries.js';
import { inGroup } from './rule.js';

/** What the searches of avg and of a ratio share. Each takes one world of every bundle. */

/** How a better value compares with a worse one. */
export type Better = '<' | '>';

/** An item of ORDER BY. */
export const bestFirst = (value: Sql, better: Better): Sql =>
  better === '<' ? sql`${value} ASC` : sql`${value} DESC`;

/** The columns that say which bundle and which world an item is of. */
export function placeOfItem({ bundle, world }: Bundles): Named[] {
  const rank = (names: readonly string[]): Sql =>
    names.length > 0 ? over(sql`dense_rank()`, { orderBy: names.map((name) => col(name)) }) : ONE;
  return [
    as(rank(bundle), 'bundle'),
    as(rank([...bundle, ...world]), 'world'),
    as(world.length > 0 ? col('share') : sql`1::float8`, 'share'),
  ];
}

/** Aggregates that carry the items of the side `name` into their group's row, as one array for each field. */
export const packedItems = (name: string, fields: readonly string[]): Named[] =>
  fields.map((field) =>
    as(
      filtered(sql`array_agg(${col(name, field)})`, sql`${col(name, 'bundle')} IS NOT NULL`),
      `${name}_${field}`,
    ),
  );

/** Those items as rows again. */
export const unpackedItems = (name: string, fields: readonly string[]): FromItem =>
  aliased(sql`unnest(${fields.map((field) => inGroup(`${name}_${field}`))})`, 'item', fields);

/** Each bundle's world with the best `pull`, and whether every repair has one of its worlds. */
export const bestWorlds = (worlds: Query, columns: readonly (Named | Sql)[], better: Better): Query =>
  select({
    distinct: ['bundle'],
    columns: [...columns, as(covers(col('share'), { partitionBy: [col('bundle')] }), 'required')],
    from: [aliased(worlds, 'worlds')],
    orderBy: ['bundle', bestFirst(col('pull'), better)],
  });

/** The rounds of a search, one row for each. */
export const SEARCH = cteRef('search');

/** The last round as `search`, and the round that may follow it as `next`. */
export const withNextRound = (next: Query): FromItem[] => [
  lastRound(SEARCH, 'search'),
  crossJoin(lateral(aliased(next, 'next'))),
];

/** `result`, which reads the rounds: `start`, and then `step` for as long as that gives a row. */
export const searched = (columns: readonly string[], start: Query, step: Query, result: Query): Query =>
  withCtes([{ name: 'search', recursive: columns, body: unionAll([start, step]) }], result);
