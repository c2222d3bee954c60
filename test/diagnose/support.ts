import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { pgSession } from '../../src/catalog/pg-session.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

/** One database for a test file. `load` empties it, which is quicker than making another. */
export function useDatabase() {
  let database: TestDatabase;
  let client: pg.Client;
  beforeAll(async () => {
    database = await createDatabase();
    client = new pg.Client({ connectionString: database.url });
    await client.connect();
  });
  afterAll(async () => {
    await client?.end();
    await database?.drop();
  });
  return {
    get url() {
      return database.url;
    },
    get client() {
      return client;
    },
    get session() {
      return pgSession(client);
    },
    async load(sql: string) {
      await client.query(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${sql}`);
    },
  };
}
