import type { Column, Table } from '../schema/schema.js';
import { ident, tableName } from '../sql-text/quote.js';

/** SQL that compares the cells of a key's rows. Columns go by aliases of ours, so no name of theirs can clash. */

/** Fewer conflicts or versions than this say little about a key, whatever their share. */
export const MIN_EVIDENCE = 5;

export interface Aliased {
  readonly column: Column;
  readonly alias: string;
}

export function numberedAs(columns: readonly Column[], prefix: string): Aliased[] {
  return columns.map((column, index) => ({ column, alias: `${prefix}${index + 1}` }));
}

export function otherColumns(table: Table, key: readonly Column[]): Column[] {
  return table.columns.filter((column) => !key.some(({ name }) => name === column.name));
}

export const sameColumns = (a: readonly Column[], b: readonly Column[]): boolean =>
  a.length === b.length && a.every((column) => b.includes(column));

export const columnNames = (columns: readonly Column[]): string[] => columns.map((column) => column.name);

export const aliases = (cells: readonly Aliased[]): string => cells.map(({ alias }) => alias).join(', ');

export const allPresent = (cells: readonly Pick<Aliased, 'alias'>[]): string =>
  cells.map(({ alias }) => `${alias} IS NOT NULL`).join(' AND ');

export const textArray = (cells: readonly Aliased[]): string =>
  `ARRAY[${cells.map(({ alias }) => `${alias}::text COLLATE "C"`).join(', ')}]`;

/** A FROM item. Values of a type without equality, such as json, are compared as text. */
export const cellsOf = (table: Table, cells: readonly Aliased[]): string =>
  withAliases(tableName(table), cells);

/** The same, of a FROM item that has no alias. */
export function withAliases(rows: string, cells: readonly Aliased[], as = 'cells'): string {
  const list = cells.map(
    ({ column, alias }) => `${ident(column.name)}${column.type.sortable ? '' : '::text'} AS ${alias}`,
  );
  return `(SELECT ${list.join(', ')} FROM ${rows} source) ${as}`;
}

const HAS_MIN_AND_MAX = /^(int[248]|numeric|float[48]|text|varchar|bpchar|date|timestamp(tz)?)$/;

/** An aggregate: whether the cell has several candidates. `count(DISTINCT)` starts a sort for each key. */
export function conflicts({ column, alias }: Aliased): string {
  return HAS_MIN_AND_MAX.test(column.type.base)
    ? `coalesce(min(${alias}) <> max(${alias}), false)`
    : `count(DISTINCT ${alias}) > 1`;
}
