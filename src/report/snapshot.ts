import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import { SqlState, StarchaseError } from '../errors.js';

const NO_TRANSACTION = '25P01';

/** Runs `work` read-only on one snapshot, and then undoes whatever it has SET. It may join the caller's transaction. */
export async function inSnapshot<T>(client: pg.ClientBase, work: () => Promise<T>): Promise<T> {
  const isNested = await opensSavepoint(client);
  if (!isNested) await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
  try {
    await client.query('SET TRANSACTION READ ONLY');
    const [row] = await pgSession(client).select(
      "SELECT pg_catalog.current_setting('transaction_isolation')",
    );
    if (row?.[0]?.startsWith('read ')) {
      throw new StarchaseError(
        SqlState.refused,
        'a report needs one snapshot, and this transaction has many',
        {
          hint: 'Make it outside a transaction, or in one with ISOLATION LEVEL REPEATABLE READ.',
        },
      );
    }
    return await work();
  } finally {
    const end = isNested ? 'ROLLBACK TO starchase_report; RELEASE starchase_report' : 'ROLLBACK';
    // On a lost connection, the first error is the one that says why.
    await client.query(end).catch(() => undefined);
  }
}

async function opensSavepoint(client: pg.ClientBase): Promise<boolean> {
  // Older clients cannot say, and there the attempt leaves an error in the server's log.
  if ((client as Partial<pg.ClientBase>).getTransactionStatus?.() === 'I') return false;
  return client.query('SAVEPOINT starchase_report').then(
    () => true,
    (error: pg.DatabaseError) => (error.code === NO_TRANSACTION ? false : Promise.reject(error)),
  );
}

/** Returns the error of `work`, if it has one, and leaves the snapshot fit for the next step. */
export async function attempt<T>(client: pg.ClientBase, work: () => Promise<T>): Promise<T | Error> {
  await client.query('SAVEPOINT starchase_step');
  try {
    const result = await work();
    await client.query('RELEASE starchase_step');
    return result;
  } catch (error) {
    const failure = error instanceof Error ? error : new Error(String(error));
    await client
      .query('ROLLBACK TO starchase_step; RELEASE starchase_step')
      .catch(() => Promise.reject(failure));
    return failure;
  }
}
