import { createHash } from 'node:crypto';
import { fingerprint } from '../compiler/index.js';
import { required } from '../errors.js';
import { NO_RULES } from '../schema/rules.js';
import type { Column, Table } from '../schema/schema.js';
import { STORE_SCHEMA, storedKeys, type StoredChase } from '../schema/stored.js';
import { literal, tableName } from '../sql-text/quote.js';
import { selectRows } from './json.js';
import type { Session } from './session.js';

/** Finds the stored m-Chase. No query here may fail, since it runs inside the user's transaction. */

/** The number of the last migration in sql/store. */
export const STORE_FORMAT = 3;

export interface StoreHeader {
  readonly owner: string;
  /** Undefined if the schema is not a store that this role can read. */
  readonly format: number | undefined;
}

/** Why a stored table is not used. `staleness` in sql/store gives those that `findStores` does not. */
export const REASONS = {
  missing: 'it has not been stored yet; run store refresh',
  format: 'the store has an earlier format, which could miss changes; run store refresh',
  gap: 'its log may have missed writes; run store refresh',
  types: "a column's type was altered, as by renaming a label; run store refresh",
  settings: 'its rules were applied under another DateStyle, or a like setting of the session',
  unbuilt: 'its build has not finished; run store refresh',
  key: 'it was stored with another key or kind of repairs, or other rules; run store refresh',
  table: 'it was replaced, or restored from a dump; run store refresh',
  partitions: 'a partition was attached or detached; run store refresh',
  columns: 'a column was changed; run store refresh',
  triggers: 'our triggers were disabled or changed; run store refresh',
  files: 'it was truncated or rewritten; run store refresh',
  backlog: 'too many keys have changed; run store refresh',
  grant: 'this role has not been granted the store yet; run store refresh',
  snapshot: 'it was altered after this transaction began',
  rights: 'this role may not read all of its columns',
  owner: "the store does not belong to the table's owner",
};

type Unusable = keyof typeof REASONS;

export const NO_STORE = 'there is no store; run store create';

type FoundStore = StoredChase & { readonly refreshedAt: string; readonly pendingKeys: string };

/** Each process of a query that reads the sieve holds the changed keys in memory. */
const MOST_PENDING_FOR_SIEVE = 1_000_000;

/** With more changed keys than this, chasing the whole table is no slower than chasing them. */
export const backlogLimit = (table: Table): number => Math.max(10_000, table.rows / 10);

export const digestOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);

/**
 * What the registry holds as a table's kind of repairs. Rules that change its candidates add their digest, so no
 * reader with other rules uses its store, not even a version that knows of none.
 */
export function storedRepairs({ repairs, rules = NO_RULES }: Table): string {
  const spelled = ({ clean, unknown, period, ignore, majority, ...rest }: typeof rules): string => {
    const byName = (map: ReadonlyMap<Column, unknown>): string[] =>
      [...map].map(([{ name }, value]) => fingerprint([name, value])).sort();
    const { nullKeysEqual, where, prefer, fill, mayVary } = rest;
    const uncounted = majority && repairs === 'rows' ? ignore.map(({ name }) => name).sort() : [];
    const ends = period && [period.from.name, period.to.name, period.inclusive];
    return fingerprint({
      ...{ clean: byName(clean), unknown: byName(unknown), nullKeysEqual, where, ends },
      ...{ prefer, fill, majority, uncounted, mayVary },
    });
  };
  return spelled(rules) === spelled(NO_RULES) ? repairs : `${repairs} ${digestOf(spelled(rules))}`;
}

export async function storeHeader(session: Session): Promise<StoreHeader | undefined> {
  const [found] = await session.select(`
    SELECT pg_get_userbyid(nspowner), has_schema_privilege(s.oid, 'USAGE') AND (
      SELECT count(*) = 2 FROM pg_catalog.pg_class c
      WHERE relnamespace = s.oid AND relname IN ('migrations', 'registry') AND relkind = 'r'
        AND NOT relrowsecurity AND has_table_privilege(c.oid, 'SELECT')
    )
    FROM pg_catalog.pg_namespace s WHERE nspname = '${STORE_SCHEMA}'`);
  if (!found) return undefined;
  const owner = found[0] ?? '';
  if (found[1] !== 't') return { owner, format: undefined };
  // A schema-only restore leaves the table empty. What the later migrations added then tells the format.
  const [version] = await session.select(`
    SELECT coalesce(max(version), 1 + num_nonnulls(to_regproc('${STORE_SCHEMA}.is_summarized'), to_regclass('${STORE_SCHEMA}.gaps')))
    FROM ${STORE_SCHEMA}.migrations`);
  return { owner, format: Number(version?.[0]) };
}

/** By OID, the stores that this session can answer from now, and why each other table is answered live. */
export async function storesOf(
  session: Session,
  tables: readonly Table[],
): Promise<{ stores: Map<number, StoredChase>; unstored: Map<number, string> }> {
  const [stores, unstored] = [new Map<number, StoredChase>(), new Map<number, string>()];
  const header = tables.length > 0 ? await storeHeader(session) : undefined;
  if (!header?.format || header.format > STORE_FORMAT) {
    for (const { oid } of tables)
      unstored.set(oid, header ? 'the store cannot be read; run store status' : NO_STORE);
    return { stores, unstored };
  }
  for (const [{ oid }, found] of await findStores(session, header, tables)) {
    if (typeof found !== 'string') stores.set(oid, found);
    // Some tables never can be, and it takes a further query to tell which.
    else
      unstored.set(
        oid,
        found === 'missing' ? 'it is not in the store; store status says why' : REASONS[found],
      );
  }
  return { stores, unstored };
}

export async function findStores(
  session: Session,
  { owner, format }: StoreHeader,
  tables: readonly Table[],
): Promise<Map<Table, FoundStore | Unusable>> {
  if (format !== STORE_FORMAT) return new Map(tables.map((table) => [table, 'format']));
  if (tables.length === 0) return new Map();
  const wanted = tables.map((table, place) => {
    const key = (table.key ?? []).map(({ name }) => literal(name));
    return `(${place}, ${table.oid}::oid, ${literal(tableName(table))}, ARRAY[${key.join()}]::text[], '${storedRepairs(table)}')`;
  });
  // The store's functions run as the reader, so they are called only if the table's owner made them.
  const entries = await selectRows<Omit<FoundStore, 'pendingKeys'> & { unusable: Unusable | null }>(
    session,
    `SELECT name, stored::oid::bigint AS oid, columns, refreshed_at AS "refreshedAt", CASE
        WHEN name IS NULL THEN 'missing'
        WHEN NOT pg_has_role(${literal(owner)}, relowner, 'USAGE') THEN 'owner'
        WHEN (r.key, r.repairs) <> (wanted.key, wanted.repairs) THEN 'key'
        WHEN NOT (has_schema_privilege(relnamespace, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')) THEN 'rights'
        WHEN has_table_privilege(stored, 'SELECT') IS NOT TRUE THEN 'grant'
        ELSE ${STORE_SCHEMA}.staleness(name)
      END AS unusable,
      (summarized_at = refreshed_at) IS TRUE AS "hasChosenRows", (summarized_at = refreshed_at AND has_sieve) IS TRUE AS "hasSieve"
    FROM (VALUES ${wanted.join(', ')}) wanted(place, oid, source, key, repairs)
    LEFT JOIN pg_catalog.pg_class c USING (oid)
    LEFT JOIN ${STORE_SCHEMA}.registry r ON r.source = wanted.source AND name ~ '^[a-z][a-z0-9_]*$'
    CROSS JOIN to_regclass('${storedKeys('')}' || name) AS stored
    ORDER BY place`,
  );

  const current = entries.filter(({ unusable }) => !unusable).map(({ name }) => name);
  const counts = current.map((name) => `(SELECT coalesce(sum(size), 0) FROM ${storedKeys(name)}_pending)`);
  const [pending = []] = counts.length > 0 ? await session.select(`SELECT ${counts.join(', ')}`) : [];

  return new Map(
    tables.map((table, place) => {
      const { unusable, ...store } = required(entries[place]);
      const pendingKeys = pending[current.indexOf(store.name)] ?? '0';
      const hasSieve = store.hasSieve && Number(pendingKeys) <= MOST_PENDING_FOR_SIEVE;
      const isBehind = Number(pendingKeys) > backlogLimit(table);
      return [table, unusable ?? (isBehind ? 'backlog' : { ...store, hasSieve, pendingKeys })];
    }),
  );
}
