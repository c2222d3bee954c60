import { required } from '../../errors.js';
import type { Table } from '../../schema/schema.js';
import { call, quoted, sql, type Sql } from '../sql/expressions.js';
import type { Query } from '../sql/queries.js';

/** SQL that builds JSON. Values become text first, so that no number is rounded on the way. */

export const asTexts = (values: readonly Sql[]): Sql =>
  sql`ARRAY[${values.map((value) => sql`${value}::text COLLATE "C"`)}]::text[]`;

export const jsonObject = (fields: Readonly<Record<string, Sql>>): Sql =>
  call('json_build_object', ...Object.entries(fields).map(([name, value]) => [quoted(name), value]));

export const arrayOf = (query: Query): Sql => sql`ARRAY${query}`;

export const EMPTY_ARRAY = sql`'[]'::json`;

/** The texts by which a user knows a key, given the values of the effective one. */
export function keyTexts({ key = [], within }: Table, values: readonly Sql[]): Sql {
  const parts = key.flatMap(({ name, added }, part) => {
    if (added && added.kind !== 'nullable' && added.kind !== 'stretch') return [];
    const value = required(values[part]);
    // A dependency goes by the name of its wide table, whose own key this is not.
    if (!added) return within ? sql`${quoted(`${name} = `)} || ${value}::text` : value;
    if (added.kind === 'nullable') return sql`coalesce(${value}[1]::text, 'NULL')`;
    return sql`'from ' || coalesce(${value}[1]::text, 'the start')`;
  });
  return asTexts(parts);
}
