import { orColumn } from './template.js';
import type { FromItem, Sql } from './tree.js';

export type { FromItem } from './tree.js';

/** Constructors of the items of FROM. */

export const itemOf = (item: FromItem | Sql): FromItem => ('kind' in item ? { source: item } : item);

/** `columns` rename those of `source` by their places. */
export const aliased = (source: Sql, alias: string, columns?: readonly (Sql | string)[]): FromItem => ({
  source,
  alias,
  columns: columns?.map(orColumn),
});

export const lateral = (item: FromItem): FromItem => ({ ...item, isLateral: true });

const joinOf =
  (join: FromItem['join']) =>
  (item: FromItem | Sql, ...on: Sql[]): FromItem => ({ ...itemOf(item), join, on });

/** Without a condition, each is ON true. */
export const [innerJoin, leftJoin, fullJoin] = [joinOf('JOIN'), joinOf('LEFT JOIN'), joinOf('FULL JOIN')];

export const crossJoin = (item: FromItem | Sql): FromItem => ({ ...itemOf(item), join: 'CROSS JOIN' });
