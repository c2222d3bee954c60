import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { connect } from '../../src/index.js';
import { createDatabase } from '../support/database.js';

export const CONFIG = { keys: { sales: ['id', 'line'], shop: ['shop_id'] } };

const TABLES = `
  CREATE TABLE shop (shop_id int, city text);
  CREATE TABLE sales (id int, line int, shop_id int, qty int, tags text[]) PARTITION BY RANGE (qty);
  CREATE TABLE small_sales PARTITION OF sales DEFAULT;
  CREATE TABLE large_sales (tags text[], qty int, shop_id int, line int, id int);
  ALTER TABLE sales ATTACH PARTITION large_sales FOR VALUES FROM (50) TO (100);
  INSERT INTO shop VALUES (1, 'Paris'), (2, 'Lyon'), (3, 'Paris'), (3, 'Lyon');
  INSERT INTO sales VALUES (1, 1, 1, 7), (1, 2, 1, 5), (1, 2, 1, 60), (2, 1, 2, 3), (3, 1, 3, 10),
    (4, 1, 1, 20), (4, 1, 2, 20), (5, 1, 2, 70);`;

export const QUERIES = [
  'SELECT city, count(*), sum(qty), min(qty) FROM sales JOIN shop USING (shop_id) GROUP BY city ORDER BY city',
  `SELECT count(*), sum(qty) FROM sales JOIN shop USING (shop_id) WHERE city = 'Paris' AND qty > 5`,
  'SELECT count(*), max(cardinality(tags)) FROM sales',
];

/** A small dirty warehouse that lasts for one test. Its facts are partitioned, so that a key can span partitions. */
export async function openShop({ config = CONFIG as any, tables = TABLES, stored = true } = {}) {
  const database = await createDatabase();
  const { pool, url } = database;
  const clients: pg.Client[] = [];
  const roles: string[] = [];
  onTestFinished(async () => {
    await Promise.all(clients.map((client) => client.end()));
    for (const role of roles) await pool.query(`DROP OWNED BY ${role} CASCADE; DROP ROLE ${role}`);
    await database.drop();
  });
  await pool.query(tables);
  const shop = await viewOf(pool, config);
  if (stored) await shop.db.createStore();

  return {
    ...shop,
    pool,
    url,
    /** Another connection, perhaps as another role. */
    async session(role?: string) {
      const client = new pg.Client(url);
      client.on('error', () => undefined);
      clients.push(client);
      await client.connect();
      if (role) await client.query(`SET SESSION AUTHORIZATION ${role}`);
      return { client, ...(await viewOf(client, config)) };
    },
    async role(options = '') {
      const role = `store_${randomBytes(5).toString('hex')}`;
      await pool.query(`CREATE ROLE ${role} ${options}`);
      roles.push(role);
      return role;
    },
  };
}

async function viewOf(pool: pg.Pool | pg.Client, config: any) {
  const db = await connect({ config, pool });
  const run = async (sql: string) => (await pool.query(sql)).rows;
  const live = async (sql: string) => (await db.query(sql, [], { live: true, answers: 'possible' })).rows;
  return {
    db,
    run,
    status: async (table = 'sales') =>
      (await db.storeStatus()).find((row) => row.table === `public.${table}`)!,
    async expectSameAsLive(queries = QUERIES) {
      for (const sql of queries) {
        expect((await db.query(sql, [], { answers: 'possible' })).rows, sql).toEqual(await live(sql));
      }
    },
    /** Rewrites now, against the store. The function that it returns runs that SQL and compares it with live. */
    async save(queries = QUERIES) {
      const saved: string[] = [];
      for (const sql of queries) saved.push((await db.rewrite(sql, { answers: 'possible' })).sql);
      for (const sql of saved) expect(sql).toContain('starchase_store.');
      return async () => {
        for (const [index, sql] of queries.entries())
          expect(await run(saved[index]), sql).toEqual(await live(sql));
      };
    },
  };
}
