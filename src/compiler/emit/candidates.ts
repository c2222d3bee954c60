import type { Column } from '../schema.js';

/** How a column's candidates are kept in an array, and taken out again. */

/**
 * Some values travel as their text: arrays cannot be nested, DISTINCT needs an order, and it takes the
 * intervals of 1 month and of 30 days for one, though they add up differently.
 */
export const isBoxed = ({ type }: Column): boolean =>
  type.isArray || !type.sortable || type.base === 'interval';

export function boxed(column: Column, value: string): string {
  return isBoxed(column) ? `${value}::text` : value;
}

/** Also gives back the modifier, as in varchar(20), that an array drops. */
export function unboxed(column: Column, value: string): string {
  const { type, collation } = column;
  if (!isBoxed(column)) return type.sql.includes('(') ? `CAST(${value} AS ${type.sql})` : value;
  return `CAST(${value} AS ${type.sql})${collation ? ` COLLATE ${collation}` : ''}`;
}

/** The m-Chase of one cell: its distinct values in a key's rows, in order, or NULL if it has none. */
export function candidatesOf(column: Column, value: string): string {
  const element = boxed(column, value);
  // IS NOT NULL would look inside a composite value.
  const isPresent = column.type.isDomain || isBoxed(column) ? 'IS DISTINCT FROM NULL' : 'IS NOT NULL';
  return `array_agg(DISTINCT ${element}) FILTER (WHERE ${value} ${isPresent})`;
}

/** What a repair can pick: the candidates, or else one NULL. */
export function choicesOf(column: Column, value: string): string {
  // A domain may reject a NULL literal, though an outer join can put NULL in its column.
  const gap = column.type.isDomain && !isBoxed(column) ? `(array_agg(${value}))[1:1]` : `'{NULL}'`;
  return `coalesce(${candidatesOf(column, value)}, ${gap})`;
}
