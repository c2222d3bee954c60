import type { Bundles } from '../bundles.js';
import { covers } from '../worlds.js';
import { nested, select } from '../../../sql/layout.js';

/** What the searches of avg and of a ratio share. Each takes one world of every bundle. */

/** The columns that say which bundle and which world an item is of. */
export function placeOfItem({ bundle, world }: Bundles): string[] {
  const rank = (columns: readonly string[]): string =>
    columns.length > 0 ? `dense_rank() OVER (ORDER BY ${columns.join(', ')})` : '1';
  return [
    `${rank(bundle)} AS bundle`,
    `${rank([...bundle, ...world])} AS world`,
    world.length > 0 ? 'share' : '1::float8 AS share',
  ];
}

/** Each bundle's first world by `order`, and whether every repair has one of its worlds. */
export const bestWorlds = (worlds: string, columns: readonly string[], order: string): string =>
  select({
    distinct: ['bundle'],
    columns: [...columns, `${covers('share', ' OVER (PARTITION BY bundle)')} AS required`],
    from: [`${nested(worlds)} AS worlds`],
    orderBy: ['bundle', order],
  });
