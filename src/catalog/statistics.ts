import type { Hints } from '../compiler/index.js';
import type { Table } from '../schema/schema.js';
import { literal } from '../sql-text/quote.js';
import type { Session } from './session.js';

/**
 * How many rows a key of these tables has on average, by OID. It only picks among right rewrites. Only counts are
 * read, never values: a rewrite may end up in a view, whose definition every role can read.
 */
export async function rowsForEachKey(
  session: Session,
  tables: readonly Table[],
): Promise<Hints['rowsPerKey']> {
  // Of a cleaned or extended key, the catalog knows nothing.
  const asked = tables.filter(({ key = [], columns, rules }) =>
    key.every((column) => columns.includes(column) && !rules?.clean.has(column)),
  );
  if (asked.length === 0) return new Map();
  const [row = []] = await session.select(`SELECT ${asked.map(mostKeys).join(', ')}`);
  return new Map(
    asked.map((table, place) => {
      const keys = Number(row[place] ?? Infinity);
      return [table.oid, keys < mostCountable(table) ? table.rows / keys : 1];
    }),
  );
}

/**
 * ANALYZE reads 30,000 pages. Where neighbouring rows share a value, as an order's lines do, it reports about as many
 * keys as those pages hold, however large the table is. Only a count well below that is believed.
 */
const mostCountable = ({ rows, bytes }: Table): number => (10_000 * rows) / Math.max(1, bytes / 8192);

/** The product of the columns' distinct values. A negative count is a share of the rows. */
function mostKeys({ schema, name, key = [], rows }: Table): string {
  const names = `ARRAY[${key.map((column) => literal(column.name)).join()}]::name[]`;
  return `(
    SELECT exp(sum(ln(CASE WHEN count < 0 THEN -count * ${rows} ELSE count END::numeric)))
    FROM (
      SELECT DISTINCT ON (attname) n_distinct AS count FROM pg_catalog.pg_stats
      WHERE (schemaname, tablename) = (${literal(schema)}, ${literal(name)}) AND attname = ANY (${names})
        AND n_distinct <> 0 AND null_frac < 0.5
      ORDER BY attname, inherited DESC
    ) columns
    HAVING count(*) = ${key.length}
  )`;
}

/** For each of these tables, by OID, the number of values in each column that has statistics. */
export async function distinctValues(
  session: Session,
  tables: readonly Table[],
): Promise<Hints['distinctValues']> {
  if (tables.length === 0) return new Map();
  const counts = tables.map(
    ({ schema, name, rows }) => `(
      SELECT json_object_agg(attname, CASE WHEN n_distinct < 0 THEN -n_distinct * ${rows} ELSE n_distinct END ORDER BY inherited)
      FROM pg_catalog.pg_stats WHERE (schemaname, tablename) = (${literal(schema)}, ${literal(name)}) AND n_distinct <> 0
    )`,
  );
  const [row = []] = await session.select(`SELECT ${counts.join(', ')}`);
  return new Map(
    tables.map(({ oid }, place) => [
      oid,
      new Map(Object.entries(JSON.parse(row[place] ?? '{}') as Record<string, number>)),
    ]),
  );
}
