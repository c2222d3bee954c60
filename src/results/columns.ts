import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { ResultColumn } from './types.js';

export type ColumnType = Omit<ResultColumn, 'name'>;

const KINDS = new Map<string | null | undefined, ResultColumn['kind']>([
  ...['int2', 'int4', 'int8', 'float4', 'float8', 'numeric'].map((name) => [name, 'number'] as const),
  ['bool', 'boolean'],
  ['json', 'json'],
  ['jsonb', 'json'],
]);

/** How to print each of these type OIDs. Domains and arrays are followed to what they hold. */
export async function columnTypes(client: pg.ClientBase, oids: readonly number[]): Promise<ColumnType[]> {
  if (oids.length === 0) return [];
  const rows = await pgSession(client).select(`
    WITH RECURSIVE layers AS (
      SELECT place, oid, 0 AS depth, 0 AS arrays
      FROM pg_catalog.unnest('{${oids.join(',')}}'::pg_catalog.oid[]) WITH ORDINALITY AS asked (oid, place)
      UNION ALL
      SELECT place, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, depth + 1, arrays + (typtype <> 'd')::int
      FROM layers JOIN pg_catalog.pg_type USING (oid)
      WHERE typtype = 'd' OR (typinput = 'pg_catalog.array_in'::pg_catalog.regproc AND typdelim = ',' AND arrays = 0)
    )
    SELECT DISTINCT ON (place) typname, arrays
    FROM layers LEFT JOIN pg_catalog.pg_type USING (oid)
    ORDER BY place, depth DESC`);
  return rows.map(([name, arrays]) => ({ kind: KINDS.get(name) ?? 'text', isArray: arrays !== '0' }));
}
