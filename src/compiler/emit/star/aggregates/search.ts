import { lastRound } from '../../../access/steering.js';
import { or } from '../../../sql/logic.js';
import type { Bundles } from '../bundles.js';
import { covers } from '../worlds.js';
import { col, filtered, infix, ONE, ordered, over, quoted, sql, type Sql } from '../../../sql/expressions.js';
import { aliased, crossJoin, lateral, type FromItem } from '../../../sql/from.js';
import { as, cteRef, select, unionAll, withCtes, type Named, type Query } from '../../../sql/queries.js';
import { inGroup } from './rule.js';

/**
 * Dinkelbach's method, for the least or the greatest quotient of two sums. An item is what some facts add to the
 * dividend and to the divisor. Given a quotient, each bundle takes the world that pulls hardest away from it, with
 * those of its uncertain items that pull the same way. That gives a better quotient, until none is better.
 *
 *     a certain 10, and perhaps a 2 and a 7:  the least average goes 10 → 19 / 3 → 12 / 2
 */
export interface Search {
  readonly better: Better;
  /** With the columns bundle, world, share, required, dividend and divisor. It may read the last round. */
  readonly items: Query;
  /** Round 0, with a dividend and a divisor. */
  readonly start: Query;
  /** Whether the round `next` is better than the last, which is `search`. */
  readonly improves: Sql;
  /** Reads `ROUNDS`. */
  readonly result: Query;
}

/** How a better value compares with a worse one. */
export type Better = '<' | '>';

export const ROUNDS = cteRef('search');

/** How far the rows of `alias` lie from the last round's quotient, without a division that would round. */
export const pullOf = (alias: string): Sql =>
  sql`coalesce(${col(alias, 'dividend')} * search.divisor - search.dividend * ${col(alias, 'divisor')}, '0')`;

export function searchFor({ better, items, start, improves, result }: Search): Query {
  const sumsOf = (alias: string): Named[] => {
    const isTaken = or(col(alias, 'required'), infix(pullOf(alias), better, quoted('0')));
    return ['dividend', 'divisor'].map((part) => as(filtered(sql`sum(${col(alias, part)})`, isTaken), part));
  };
  const worlds = select({
    columns: ['bundle', as(sql`min(share)`, 'share'), ...sumsOf('items')],
    from: [aliased(items, 'items')],
    groupBy: ['bundle', 'world'],
  });
  const bundles = select({
    distinct: ['bundle'],
    columns: [
      sql`worlds.dividend`,
      sql`worlds.divisor`,
      as(covers(col('share'), { partitionBy: [col('bundle')] }), 'required'),
    ],
    from: [aliased(worlds, 'worlds')],
    orderBy: ['bundle', ordered(pullOf('worlds'), better === '>')],
  });
  const next = select({ columns: sumsOf('bundles'), from: [aliased(bundles, 'bundles')] });
  const step = select({
    columns: [sql`search.round + 1`, sql`next.dividend`, sql`next.divisor`],
    from: [lastRound(ROUNDS, 'search'), crossJoin(lateral(aliased(next, 'next')))],
    where: [improves],
  });
  const recursive = ['round', 'dividend', 'divisor'];
  return withCtes([{ name: 'search', recursive, body: unionAll([start, step]) }], result);
}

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
