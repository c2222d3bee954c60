import pg from 'pg';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { createDatabase, type TestDatabase } from '../../support/database.js';
import { startProxy, type Proxy } from './proxy.js';
import { WAREHOUSE } from './warehouse.js';

/** A small dirty warehouse behind a proxy, for all the tests of a file. */
export function useProxy(flags: string[] = []) {
  const setup = {} as { database: TestDatabase; proxy: Proxy };
  beforeAll(async () => {
    setup.database = await createDatabase();
    await setup.database.pool.query(WAREHOUSE);
    setup.proxy = await startProxy(setup.database.url, flags);
  });
  afterAll(async () => {
    await setup.database?.drop();
    await setup.proxy?.stop();
  });
  return setup;
}

/** A node-postgres client that ends with the test. */
export async function connect(connectionString: string, options: pg.ClientConfig = {}) {
  const client = new pg.Client({ connectionString, ...options });
  const notices: any[] = [];
  client.on('error', () => undefined).on('notice', (notice) => notices.push(notice));
  await client.connect();
  onTestFinished(() => client.end());
  const rows = async (sql: string | pg.QueryConfig, values?: unknown[]) =>
    [await client.query(sql, values)].flat().flatMap((result) => result.rows);
  return Object.assign(client, {
    notices,
    rows,
    row: async (sql: string | pg.QueryConfig, values?: unknown[]) => (await rows(sql, values))[0],
    failure: (sql: string | pg.QueryConfig, values?: unknown[]) =>
      rows(sql, values).then(
        () => Promise.reject(new Error('It did not fail.')),
        (error) => error,
      ),
  });
}

export function withUrl(
  url: string,
  parts: Partial<Pick<URL, 'username' | 'password' | 'search' | 'pathname' | 'host'>>,
) {
  return Object.assign(new URL(url), parts).href;
}
