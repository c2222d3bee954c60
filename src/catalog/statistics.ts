import type { Hints, KeyHints } from '../compiler/index.js';
import type { Table } from '../schema/schema.js';
import { literal } from '../sql-text/quote.js';
import type { Session } from './session.js';

/**
 * What indexes and statistics say of these tables' keys, by OID. It only picks among right rewrites. Only counts are
 * read, never values: a rewrite may end up in a view, whose definition every role can read.
 */
export async function keyHints(session: Session, tables: readonly Table[]): Promise<Map<number, KeyHints>> {
  // Of a cleaned or extended key, the catalog knows nothing.
  const asked = tables.filter(({ key = [], columns, rules }) =>
    key.every((column) => columns.includes(column) && !rules?.clean.has(column)),
  );
  if (asked.length === 0) return new Map();
  const [row = []] = await session.select(
    `SELECT ${asked.flatMap((table) => [indexOf(table), mostKeys(table)]).join(', ')}`,
  );
  return new Map(
    asked.map((table, place) => {
      const { oid, key = [], rows } = table;
      const [found, keys] = row.slice(2 * place);
      const [name = '', ...order] = JSON.parse(found ?? '[]') as string[];
      const [leading, ...rest] = order.flatMap((each) => key.filter((column) => column.name === each));
      const hints: KeyHints = {
        rowsPerKey: keys && Number(keys) < mostCountable(table) ? rows / Number(keys) : 1,
        ...(leading && { index: { name, order: [leading, ...rest] } }),
      };
      return [oid, hints];
    }),
  );
}

/**
 * ANALYZE reads 30,000 pages. Where neighbouring rows share a value, as an order's lines do, it reports about as many
 * keys as those pages hold, however large the table is. Only a count well below that is believed.
 */
const mostCountable = ({ rows, bytes }: Table): number => (10_000 * rows) / Math.max(1, bytes / 8192);

const namesOf = ({ key = [] }: Table): string =>
  `ARRAY[${key.map(({ name }) => literal(name)).join()}]::name[]`;

/** The name of an index on the key, and then its columns. */
function indexOf(table: Table): string {
  const length = table.key?.length ?? 0;
  return `(
    SELECT to_json(format('%s.%I', relnamespace::regnamespace, relname) || array_agg(attname::text ORDER BY n))
    FROM pg_catalog.pg_index
    JOIN pg_catalog.pg_class i ON i.oid = indexrelid AND relam = 403 -- btree
    CROSS JOIN generate_series(0, ${length - 1}) n
    JOIN pg_catalog.pg_attribute ON (attrelid, attnum) = (indrelid, indkey[n]) AND attcollation = indcollation[n]
    WHERE indrelid = ${table.oid} AND indisvalid AND indpred IS NULL AND n < indnkeyatts
      AND attname = ANY (${namesOf(table)})
    GROUP BY indexrelid, relnamespace, relname HAVING count(DISTINCT attname) = ${length} AND count(DISTINCT indoption[n] % 2) = 1
    ORDER BY indexrelid LIMIT 1
  )`;
}

/** The product of the columns' distinct values. A negative count is a share of the rows. */
function mostKeys(table: Table): string {
  const { schema, name, key = [], rows } = table;
  return `(
    SELECT exp(sum(ln(CASE WHEN count < 0 THEN -count * ${rows} ELSE count END::numeric)))
    FROM (
      SELECT DISTINCT ON (attname) n_distinct AS count FROM pg_catalog.pg_stats
      WHERE (schemaname, tablename) = (${literal(schema)}, ${literal(name)}) AND attname = ANY (${namesOf(table)})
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
