import { readdir, readFile } from 'node:fs/promises';
import type { ClientBase } from 'pg';
import type { Session } from '../catalog/session.js';
import { STORE_FORMAT, storeHeader, type StoreHeader } from '../catalog/stores.js';
import { StarchaseError } from '../errors.js';
import { STORE_SCHEMA } from '../schema/stored.js';
import { onlyReadBy } from './grants.js';
import { inTransaction, lockStore } from './transactions.js';

const MIGRATIONS = new URL('../../sql/store/', import.meta.url);
export const WRONG_STATE = '55000';

/** The store's header, unless there is no store; refuses one that this version must not touch. */
export async function knownStore(session: Session): Promise<StoreHeader | undefined> {
  const header = await storeHeader(session);
  if (!header) return undefined;
  if (header.format === undefined) {
    throw new StarchaseError(WRONG_STATE, `schema "${STORE_SCHEMA}" is not a store that this role can read`, {
      hint: `Connect as its owner, "${header.owner}". If starchase did not make it, rename it.`,
    });
  }
  if (header.format > STORE_FORMAT) {
    throw new StarchaseError(
      WRONG_STATE,
      `the store has format ${header.format}, and this starchase knows only up to ${STORE_FORMAT}`,
      { hint: 'Upgrade starchase. Until then it answers live.' },
    );
  }
  return header;
}

/** Creates the store's schema, or brings it to the current format. */
export async function migrate(client: ClientBase): Promise<void> {
  const files = (await readdir(MIGRATIONS)).filter((file) => file.endsWith('.sql')).sort();
  await inTransaction(client, 'READ COMMITTED', async (transaction) => {
    // Until the schema exists there is no table to lock.
    await transaction.run(`SELECT pg_advisory_xact_lock(hashtextextended('${STORE_SCHEMA}', 0))`);
    const header = await knownStore(transaction);
    if (header) await lockStore(transaction, header.owner);
    for (const file of files.slice(header?.format ?? 0)) {
      await transaction.run(await readFile(new URL(file, MIGRATIONS), 'utf8'));
    }
    await transaction.run(
      `INSERT INTO ${STORE_SCHEMA}.migrations (version) SELECT generate_series(1, ${STORE_FORMAT}) ON CONFLICT DO NOTHING`,
      ...(await onlyReadBy(transaction, SHARED_TABLES, ['PUBLIC'])),
      `GRANT EXECUTE ON FUNCTION ${SHARED_FUNCTIONS} TO PUBLIC`,
    );
  });
}

export const SHARED_TABLES = ['migrations', 'registry', 'gaps'].map((name) => `${STORE_SCHEMA}.${name}`);

export const SHARED_FUNCTIONS = [
  'members',
  'fingerprint',
  'altered_since_snapshot',
  'staleness',
  'is_current',
  'is_summarized',
  'user_types',
  'skip_restored',
]
  .map((name) => `${STORE_SCHEMA}.${name}`)
  .join(', ');
