import type { ClientBase } from 'pg';

/** Makes several statements see the same rows. Inside the caller's transaction, its isolation level decides that. */
export async function inOneSnapshot<T>(client: ClientBase, work: () => Promise<T>): Promise<T> {
  // Older versions of node-postgres cannot tell whether a transaction is open.
  const status = (client as { getTransactionStatus?: () => string | null }).getTransactionStatus?.();
  if (status !== 'I') return work();
  await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY');
  try {
    return await work();
  } finally {
    // On a lost connection, the first error is the one that says why.
    await client.query('ROLLBACK').catch(() => undefined);
  }
}
