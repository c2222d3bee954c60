import { QuoteUtils } from 'pgsql-deparser';
import type { Column, Table } from '../schema/schema.js';

// Quoting keeps control characters out of the SQL's text, so indenting it cannot change a value.
const CONTROL = /\p{Cc}/gu;

const hex = (character: string): string => character.charCodeAt(0).toString(16).padStart(4, '0');

export function ident(name: string): string {
  if (name.search(CONTROL) < 0) return QuoteUtils.quoteIdentifier(name);
  const escaped = name.replace(/["\\]/g, '$&$&').replace(CONTROL, (character) => `\\${hex(character)}`);
  return `U&"${escaped}"`;
}

/** Means the same under either setting of standard_conforming_strings. */
export function literal(text: string): string {
  const escaped = text.replace(/['\\]/g, '$&$&').replace(CONTROL, (character) => `\\u${hex(character)}`);
  return escaped.includes('\\') ? `E'${escaped}'` : `'${escaped}'`;
}

/** Always with its schema, so that no CTE can stand in for it. */
export function tableName(table: Pick<Table, 'schema' | 'name' | 'temporary'>): string {
  return `${table.temporary ? 'pg_temp' : ident(table.schema)}.${ident(table.name)}`;
}

/** Conjuncts that compare two values of a key as GROUP BY does, under any search_path. */
export function keysEqual(
  key: readonly Column[],
  left: readonly string[],
  right: readonly string[],
): string[] {
  return key.map(({ type }, part) => `${left[part]} ${type.equals} ${right[part]}`);
}

/** These columns of a FROM item, whose alias is SQL already. */
export const columnsOf = (alias: string, columns: readonly Column[]): string[] =>
  columns.map(({ name }) => `${alias}.${ident(name)}`);

export const columnList = (columns: readonly Column[]): string =>
  columns.map(({ name }) => ident(name)).join(', ');
