import { randomBytes } from 'node:crypto';
import pg from 'pg';

export interface TestDatabase {
  url: string;
  pool: pg.Pool;
  drop(): Promise<void>;
}

/** The shared test server, as a superuser. */
export function serverUrl(): string {
  const url = process.env.TEST_DATABASE_URL;
  if (!url) throw new Error('There is no test server: run this under vitest, or set TEST_DATABASE_URL.');
  return url;
}

/** A fresh, empty database. Roles belong to the whole server, so give them names of their own. */
export async function createDatabase(server = serverUrl()): Promise<TestDatabase> {
  const name = `starchase_test_${randomBytes(6).toString('hex')}`;
  await runOnce(server, `CREATE DATABASE ${name} TEMPLATE template0`);
  const url = new URL(server);
  url.pathname = `/${name}`;
  const pool = new pg.Pool({ connectionString: url.href });
  // Tests end idle connections on purpose, and so does DROP DATABASE.
  pool.on('error', () => undefined);
  return {
    url: url.href,
    pool,
    async drop() {
      if (!pool.ending) await pool.end();
      await runOnce(server, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    },
  };
}

async function runOnce(connectionString: string, sql: string) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  try {
    await client.query(sql);
  } finally {
    await client.end();
  }
}
