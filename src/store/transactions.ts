import { setTimeout as sleep } from 'node:timers/promises';
import type { ClientBase } from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { Session } from '../catalog/session.js';
import { StarchaseError } from '../errors.js';
import { STORE_SCHEMA } from '../schema/stored.js';
import { ident } from '../sql-text/quote.js';
import type { StoreOptions } from './types.js';

/** The connection on which the store is maintained. */
export interface Maintenance extends StoreOptions {
  readonly client: ClientBase;
  /** The role that owns the store. */
  readonly owner: string;
}

export interface Transaction extends Session {
  run(...statements: readonly string[]): Promise<void>;
}

/** It tells our writes to the store from a restore's: every version of starchase has set it, and no restore does. */
export const OUR_SEARCH_PATH = 'pg_catalog, pg_temp';

const LOCK_NOT_AVAILABLE = '55P03';
/** While we queue for a lock on a table, its writers queue behind us. */
const LOCK_TIMEOUT_MS = 50;
const PAUSE_MS = 250;

export async function inTransaction<T>(
  client: ClientBase,
  isolation: 'READ COMMITTED' | 'REPEATABLE READ',
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const run = async (...statements: readonly string[]): Promise<void> => {
    for (const sql of statements) await client.query(sql);
  };
  try {
    await run(`BEGIN ISOLATION LEVEL ${isolation};
      SET LOCAL search_path = ${OUR_SEARCH_PATH}; SET LOCAL row_security = off; SET LOCAL jit = off;
      SET LOCAL client_min_messages = warning; SET LOCAL starchase.answers = off`);
    const result = await work({ ...pgSession(client), run });
    await run('COMMIT');
    return result;
  } catch (error) {
    // On a lost connection, the first error is the one that says why.
    await run('ROLLBACK').catch(() => undefined);
    throw error;
  }
}

/** The one number that a query returns, with 0 for NULL. */
export async function count(session: Session, sql: string): Promise<number> {
  return Number((await session.select(sql))[0]?.[0] ?? 0);
}

/** Admits one maintainer at a time. Neither statement takes a snapshot, so ours will show all that the last one did. */
export function lockStore(transaction: Transaction, owner: string): Promise<void> {
  return transaction.run(
    `SET LOCAL ROLE ${ident(owner)}`,
    `LOCK TABLE ${STORE_SCHEMA}.migrations IN SHARE UPDATE EXCLUSIVE MODE`,
  );
}

/** Runs DDL with a short lock timeout and retries, so that users' statements never queue behind it for long. */
export async function alter(
  { client, owner, onProgress, lockWait = 60_000 }: Maintenance,
  table: string,
  work: (transaction: Transaction) => Promise<void>,
): Promise<void> {
  const deadline = Date.now() + lockWait;
  for (let attempt = 1; ; attempt++) {
    try {
      return await inTransaction(client, 'READ COMMITTED', async (transaction) => {
        await lockStore(transaction, owner);
        await transaction.run(`SET LOCAL lock_timeout = ${LOCK_TIMEOUT_MS}`);
        await work(transaction);
      });
    } catch (error) {
      if ((error as { code?: unknown } | null)?.code !== LOCK_NOT_AVAILABLE) throw error;
      if (Date.now() >= deadline) {
        throw new StarchaseError(
          LOCK_NOT_AVAILABLE,
          `could not lock ${table}: other transactions kept using it`,
          {
            hint: 'Answers are still right. Try again once they have ended.',
            cause: error,
          },
        );
      }
      if (attempt === 1) onProgress?.({ table, step: 'waiting for other transactions to end' });
      await sleep(PAUSE_MS);
    }
  }
}
