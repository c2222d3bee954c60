import { chosenText, cleanedText, hasPlainKey, isMarkedText, sieveBitText } from '../compiler/index.js';
import { entityKey } from '../schema/rules.js';
import { SIEVE_LAYERS, STORE_SCHEMA } from '../schema/stored.js';
import { columnList, columnsOf, literal } from '../sql-text/quote.js';
import { baseValues, createFunction, hasKeyIn, keyTypesOf, objectsOf, type StoreLayout } from './layout.js';
import { count, type Transaction } from './transactions.js';

/**
 * What is kept beside the stored keys: their chosen rows, and a sieve that tells them from the other keys.
 * Both follow the stored keys in the transaction that changes those.
 */

/** In each layer. Every parallel worker gets a copy. */
const MOST_BITS = 2 ** 26;

/** How many keys may be marked by chance. Each worker hashes them. */
const CLEARED_KEYS = { wanted: 10_000, most: 500_000 };

/** A refresh cannot set bits, since it would not know which other keys they mark. So it lists the keys instead. */
const mostMissed = (stored: number): number => 1_000 + stored / 10;

/** The sieve's columns. Left as they are stored, the bits would be fetched anew for each row that is tested. */
const FETCHED = [...SIEVE_LAYERS.map((layer) => `${layer} || '' AS ${layer}`), 'mask'].join(', ');

/** A column of the exceptions. The key's columns stand beside it under numbers, so no name can collide. */
const IS_REPEATED = 'is_repeated';

const numberedKey = ({ table }: StoreLayout): string =>
  entityKey(table)
    .map((_, part) => `key_${part + 1}`)
    .join(', ');

export function createSummaries(layout: StoreLayout): string[] {
  const { choices, bits, errors, chase } = objectsOf(layout.name);
  const key = columnList(entityKey(layout.table));
  return [
    `CREATE TABLE ${choices} AS ${chosenRows(layout, 'true')} WITH NO DATA`,
    `CREATE INDEX ON ${choices} (${key})`,
    `CREATE TABLE ${bits} (${SIEVE_LAYERS.map((layer) => `${layer} bytea`).join(', ')}, mask bigint)`,
    `ALTER TABLE ${bits} ${SIEVE_LAYERS.map((layer) => `ALTER ${layer} SET STORAGE EXTERNAL`).join(', ')}`,
    `CREATE TABLE ${errors} (${numberedKey(layout)}, ${IS_REPEATED}) AS SELECT ${key}, true FROM ${chase} WITH NO DATA`,
    ...[choices, bits, errors].map((table) => `ALTER TABLE ${table} REPLICA IDENTITY FULL`),
  ];
}

/** Only their owner is granted the tables. Others read these views, which check the reader's rights. */
export function createSummaryViews(layout: StoreLayout): string[] {
  const objects = objectsOf(layout.name);
  const { choices, chosen, bits, errors, stored, changed, listed } = objects;
  // Not as a subquery, which would keep parallel workers from a UNION ALL that reads the view.
  const holds = `${STORE_SCHEMA}.is_summarized(${literal(layout.name)}, ${literal(layout.source)})`;
  const createSieve = (sieve: string, exceptions: string, condition: string): string[] => [
    `CREATE OR REPLACE VIEW ${sieve} AS SELECT ${FETCHED} FROM ${bits} WHERE ${condition}`,
    // Postgres hashes a subquery that it takes for small. Any other it would rescan for each row.
    createFunction(
      exceptions,
      `RETURNS TABLE (${keyTypesOf(layout)}) STABLE PARALLEL SAFE ROWS 20`,
      `RETURN QUERY SELECT ${numberedKey(layout)} FROM ${listed} WHERE ${IS_REPEATED} = $1;
      IF $1 THEN
        RETURN QUERY SELECT * FROM ${changed};
        IF NOT EXISTS (SELECT FROM ${sieve}) THEN RETURN QUERY SELECT ${columnList(entityKey(layout.table))} FROM ${stored}; END IF;
      END IF;`,
    ),
    `GRANT EXECUTE ON FUNCTION ${exceptions} TO PUBLIC`,
  ];
  return [
    `CREATE OR REPLACE VIEW ${chosen} AS SELECT * FROM ${choices} WHERE ${holds}`,
    `CREATE OR REPLACE VIEW ${listed} WITH (security_barrier) AS SELECT * FROM ${errors} WHERE ${holds}`,
    ...createSieve(objects.sieve, objects.exceptions, holds),
    // SQL that was saved for format 2 may hash the key as a type that it no longer has. For it, no key is marked.
    ...createSieve(objects.formerSieve, objects.formerExceptions, 'false'),
  ];
}

/** Summarizes all the stored keys. */
export async function summarizeAll(transaction: Transaction, layout: StoreLayout): Promise<void> {
  const { choices, chase } = objectsOf(layout.name);
  await transaction.run(
    `DELETE FROM ${choices}`,
    `INSERT INTO ${choices} ${chosenRows(layout, hasKeyIn(layout, chase))}`,
    `ANALYZE ${choices}`,
  );
  await makeSieve(transaction, layout);
}

/** Summarizes the keys in the log anew, once the stored keys have taken them in. */
export async function summarizeChanges(transaction: Transaction, layout: StoreLayout): Promise<void> {
  const { choices, chase, changed, bits, errors } = objectsOf(layout.name);
  const isChanged = hasKeyIn(layout, changed);
  await transaction.run(
    `DELETE FROM ${choices} r WHERE ${isChanged}`,
    `INSERT INTO ${choices} ${chosenRows(layout, `${isChanged} AND ${hasKeyIn(layout, chase)}`)}`,
  );
  if ((await count(transaction, `SELECT count(*) FROM ${bits}`)) === 0) return;
  await transaction.run(
    `DELETE FROM ${errors} WHERE (${numberedKey(layout)}) IN (SELECT * FROM ${changed})`,
    listErrors(layout, isChanged),
  );
  const missed = await count(transaction, `SELECT count(*) FROM ${errors} WHERE ${IS_REPEATED}`);
  const stored = await count(transaction, `SELECT reltuples FROM pg_class WHERE oid = '${chase}'::regclass`);
  if (missed > mostMissed(stored)) await makeSieve(transaction, layout);
}

function chosenRows({ table, columns }: StoreLayout, condition: string): string {
  const values = baseValues([...new Set([...entityKey(table), ...(table.declaredKey ?? []), ...columns])]);
  return `SELECT ${values.join(', ')} FROM ${chosenText(table, columns, condition)} chosen`;
}

async function makeSieve(transaction: Transaction, layout: StoreLayout): Promise<void> {
  const { table, name } = layout;
  const { bits, errors, chase } = objectsOf(name);
  await transaction.run(`DELETE FROM ${bits}`, `DELETE FROM ${errors}`);
  if (!hasPlainKey(table)) return;
  const stored = await count(transaction, `SELECT count(*) FROM ${chase}`);
  const rows = await count(transaction, `SELECT count(*) FROM ${layout.source}`);
  // A key is marked by chance once in (size / stored)² times.
  const wanted = Math.max(8, stored * Math.max(2, Math.sqrt(rows / CLEARED_KEYS.wanted)));
  const size = Math.min(2 ** Math.ceil(Math.log2(wanted)), MOST_BITS);
  if (rows * (stored / size) ** 2 > CLEARED_KEYS.most) return;
  const layers = SIEVE_LAYERS.map((_, layer) => bitmap(chase, sieveBitText(table, layer, size - 1), size));
  await transaction.run(
    `INSERT INTO ${bits} SELECT ${layers.join(', ')}, ${size - 1}`,
    listErrors(layout, 'true'),
  );
}

/** In words of 64 bits. `int8send` puts the highest byte first, and `get_bit` counts from each byte's lowest bit. */
const bitmap = (rows: string, bit: string, size: number): string => `(
  SELECT string_agg(int8send(coalesce(value, 0)), '' ORDER BY word)
  FROM generate_series(0, ${Math.ceil(size / 64) - 1}) word
  LEFT JOIN (
    SELECT place >> 6 AS word, bit_or(1::bigint << (place & 63 # 56)::integer) AS value
    FROM (SELECT ${bit} AS place FROM ${rows} r) places GROUP BY 1
  ) words USING (word))`;

/** Lists the keys that the sieve gets wrong, among the rows `r` that pass `condition`. */
function listErrors(layout: StoreLayout, condition: string): string {
  const { table, name } = layout;
  const { errors, chase, bits } = objectsOf(name);
  const key = columnsOf('r', entityKey(table)).join(', ');
  // With OR NULL, the planner expects many keys to be marked, and so hashes the stored ones.
  const marked = isMarkedText(table, 'sieve');
  return `
    WITH sieve AS MATERIALIZED (SELECT ${FETCHED} FROM ${bits})
    INSERT INTO ${errors}
    SELECT ${key}, true FROM ${chase} r WHERE ${condition} AND NOT ${marked}
    UNION
    SELECT ${key}, false FROM ${cleanedText(table, { columns: [] })} r
    WHERE ${condition} AND (${marked} OR NULL) IS NOT NULL AND NOT ${hasKeyIn(layout, chase)}`;
}
