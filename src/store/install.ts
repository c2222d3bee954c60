import { STORE_SCHEMA } from '../schema/stored.js';
import { literal } from '../sql-text/quote.js';
import { mirrorGrants } from './grants.js';
import {
  createChangedKeys,
  createRelations,
  dropRelations,
  objectsOf,
  tablesOf,
  type StoreLayout,
} from './layout.js';
import { createSummaries, createSummaryViews } from './summaries.js';
import type { Transaction } from './transactions.js';
import { createLogger, createRestoreTriggers, createTriggers, dropLogger, GAPS } from './triggers.js';

export const REGISTRY = `${STORE_SCHEMA}.registry`;

export const fingerprintOf = ({ name, source }: StoreLayout): string =>
  `${STORE_SCHEMA}.fingerprint(${literal(name)}, ${literal(source)}::regclass)`;

const textArray = (items: readonly { name: string }[]): string =>
  `ARRAY[${items.map(({ name }) => literal(name)).join()}]::text[]`;

/**
 * Starts logging a table's writes, and registers it as not yet built. The caller has locked out
 * writers, so every write is either logged or visible to the build that follows.
 */
export async function install(transaction: Transaction, layout: StoreLayout): Promise<void> {
  const { name, source, table, key, logged, columns, repairs, digest } = layout;
  const [entry] = await transaction.select(
    `SELECT name, layout FROM ${REGISTRY} WHERE source = ${literal(source)}`,
  );
  const [formerName, formerDigest] = entry ?? [];
  if (formerName && formerName !== name) await uninstall(transaction, formerName);
  await createObjects(transaction, layout, formerName === name && formerDigest === digest);

  const keyTypes = await transaction.select(`
    SELECT atttypid FROM unnest(${textArray(logged)}) WITH ORDINALITY AS key(name, place)
    JOIN pg_attribute ON attrelid = ${table.oid} AND attname = name ORDER BY place`);
  const members = await transaction.select(`
    SELECT oid::regclass, relkind FROM pg_class WHERE oid = ANY (${STORE_SCHEMA}.members(${table.oid}))`);
  const strays = await transaction.select(`
    SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) FROM pg_trigger
    WHERE tgfoid = to_regprocedure('${objectsOf(name).logger}') AND tgrelid <> ALL (${STORE_SCHEMA}.members(${table.oid}))`);
  await transaction.run(
    ...strays.map(([drop]) => String(drop)),
    ...createLogger(layout, keyTypes.flat().map(String)),
    ...members.flatMap(([member, kind]) => createTriggers(layout, String(member), kind === 'r')),
    ...createRestoreTriggers(name),
    ...(await mirrorGrants(transaction, layout)),
    `DELETE FROM ${REGISTRY} WHERE name = ${literal(name)}`,
    `INSERT INTO ${REGISTRY} (name, source, key, repairs, columns, layout, fingerprint)
      VALUES (${literal(name)}, ${literal(source)}, ${textArray(key)}, '${repairs}', ${textArray(columns)},
        '${digest}', ${fingerprintOf(layout)})`,
    `DELETE FROM ${GAPS} WHERE name = ${literal(name)}`,
  );
}

/** Keeps those that still fit, since a user's view may read them, and adds what an earlier format lacked. */
async function createObjects(
  transaction: Transaction,
  layout: StoreLayout,
  hasSameColumns: boolean,
): Promise<void> {
  const { name } = layout;
  const { stored, pending, choices, sieve } = objectsOf(name);
  const lacks = async (relation: string): Promise<boolean> =>
    (await transaction.select(`SELECT WHERE to_regclass('${relation}') IS NULL`)).length > 0;
  // DROP TYPE … CASCADE takes the store's columns of that type, and with them its view.
  if (!hasSameColumns || (await lacks(stored)) || (await lacks(pending)))
    await transaction.run(...dropRelations(name), ...createRelations(layout));
  await transaction.run(...createChangedKeys(layout));
  if (await lacks(choices)) await transaction.run(...createSummaries(layout));
  if (await lacks(sieve)) {
    await transaction.run(
      ...createSummaryViews(layout),
      ...tablesOf(name).map((table) => `ALTER TABLE ${table} DISABLE ROW LEVEL SECURITY`),
    );
  }
}

export async function uninstall(transaction: Transaction, store: string): Promise<void> {
  await transaction.run(
    dropLogger(store),
    ...dropRelations(store),
    ...[REGISTRY, GAPS].map((table) => `DELETE FROM ${table} WHERE name = ${literal(store)}`),
  );
}
