import { nested } from '../emit/layout.js';

/** SQL that builds JSON. Values become text first, so that no number is rounded on the way. */

export const texts = (values: readonly string[]): string =>
  `ARRAY[${values.map((value) => `(${value})::text COLLATE "C"`).join(', ')}]::text[]`;

export function object(fields: Readonly<Record<string, string>>): string {
  const pairs = Object.entries(fields).map(([name, sql]) => `'${name}', ${sql}`);
  return `json_build_object${nested(pairs.join(',\n'))}`;
}

export const array = (query: string): string => `ARRAY${nested(query)}`;

export const EMPTY_ARRAY = `'[]'::json`;
