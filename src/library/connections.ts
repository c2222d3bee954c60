import type pg from 'pg';
import { readSettings } from '../connection/settings.js';
import { SqlState, StarchaseError } from '../errors.js';
import { clientOf, createPool } from './own-pool.js';

/** Where the library gets a connection for one piece of work. */
export interface Connections {
  use<T>(work: (client: pg.ClientBase) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

export function borrowed(source: pg.Pool | pg.ClientBase): Connections {
  // Not instanceof: the caller may have another copy of pg.
  const use = 'totalCount' in source ? fromPool(source) : oneAtATime(source);
  return { use, close: () => Promise.resolve() };
}

/** Opens a pool of our own, and checks that the database answers. */
export async function opened(connectionString: string | undefined): Promise<Connections> {
  const pool = createPool(readSettings(connectionString));
  try {
    (await pool.connect()).release();
  } catch (error) {
    await pool.end();
    throw error;
  }
  let closing: Promise<void> | undefined;
  return { use: fromPool(pool, clientOf), close: () => (closing ??= pool.end()) };
}

function fromPool(
  pool: pg.Pool,
  unwrap = (member: pg.PoolClient): pg.ClientBase => member,
): Connections['use'] {
  return async (work) => {
    const client = await pool.connect();
    // Without a listener, a connection that is lost while it is checked out would end the process.
    let lost: Error | undefined;
    const onError = (error: Error): void => void (lost = error);
    client.on('error', onError);
    try {
      return await work(unwrap(client));
    } catch (error) {
      // As pool.query does: the connection may be dying, or stuck in a failed transaction.
      if (!(error instanceof StarchaseError) || error.code === SqlState.tryAgain) lost = error as Error;
      throw error;
    } finally {
      client.release(lost);
      if (!lost) client.off('error', onError);
    }
  };
}

/** Rewriting takes several round trips, during which a later COMMIT must not slip ahead. */
function oneAtATime(client: pg.ClientBase): Connections['use'] {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(() => work(client));
    last = result.catch(() => undefined);
    return result;
  };
}
