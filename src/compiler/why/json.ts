import type { Table } from '../schema.js';
import { literal } from '../sql/quote.js';
import { nested } from '../sql/layout.js';

/** SQL that builds JSON. Values become text first, so that no number is rounded on the way. */

export const texts = (values: readonly string[]): string =>
  `ARRAY[${values.map((value) => `(${value})::text COLLATE "C"`).join(', ')}]::text[]`;

export function object(fields: Readonly<Record<string, string>>): string {
  const pairs = Object.entries(fields).map(([name, sql]) => `'${name}', ${sql}`);
  return `json_build_object${nested(pairs.join(',\n'))}`;
}

export const array = (query: string): string => `ARRAY${nested(query)}`;

export const EMPTY_ARRAY = `'[]'::json`;

/** The texts by which a user knows a key, given the values of the effective one. */
export function keyTexts({ key = [], within }: Table, values: readonly string[]): string {
  const parts = key.flatMap(({ name, added }, part) => {
    const value = values[part];
    // A dependency goes by the name of its wide table, whose own key this is not.
    if (!added) return within ? `(${literal(`${name} = `)} || ${value}::text)` : `${value}`;
    if (added.kind === 'nullable') return `coalesce(${value}[1]::text, 'NULL')`;
    return added.kind === 'stretch' ? `('from ' || coalesce(${value}[1]::text, 'the start'))` : [];
  });
  return texts(parts);
}
