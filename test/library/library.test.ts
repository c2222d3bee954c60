import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { expect, it } from 'vitest';
import { connect, type Starchase } from '../../src/index.js';
import { SHOP_CONFIG as config, useWarehouse } from '../compiler/warehouse.js';

const shop = useWarehouse();
const TOTAL = 'select sum(amount) from sales';
const range = (glb: number, lub: number) => [{ sum_glb: String(glb), sum_lub: String(lub), tight: true }];

/** On a client of the caller's, in a transaction that is rolled back. */
async function inTransaction(work: (db: Starchase, client: pg.Client) => Promise<void>) {
  const client = new pg.Client({ connectionString: shop.database.url, query_timeout: 60_000 });
  await client.connect();
  try {
    await client.query('begin');
    await work(await connect({ config, pool: client }), client);
  } finally {
    await client.end();
  }
}

it('closes the pool that it opened, and no other', async () => {
  const own = await connect({ config, connectionString: shop.database.url });
  expect((await own.query(TOTAL)).rows).toEqual(range(112, 113));
  await own.close();
  await expect(own.query(TOTAL)).rejects.toThrow(/after calling end/);
  await shop.db.close();
  expect(await shop.plain('select 1')).toEqual(['1']);
});

it('reports a wrong password without showing it', async () => {
  const url = new URL(shop.database.url);
  url.username = 'nobody_here';
  url.password = 'hunter2';
  const error = await connect({ config, connectionString: url.href }).catch((error) => error);
  expect(error).toMatchObject({ code: '08001', message: expect.stringContaining('nobody_here') });
  expect(error.stack + error.hint).not.toContain('hunter2');
});

it('checks its arguments', async () => {
  await expect(shop.db.query(TOTAL, { answers: 'off' } as any)).rejects.toMatchObject({ code: '22023' });
  expect((await shop.db.query(TOTAL, null)).rows).toEqual(range(112, 113));
  await expect(shop.db.query(TOTAL, [], { answers: 'consistant' as any })).rejects.toMatchObject({
    code: '22023',
  });
});

it('refuses a misspelt option, which would change the meaning unseen', async () => {
  const misspelt: any = { answer: 'possible' };
  const { db } = shop;
  for (const call of [
    () => connect({ config, ...misspelt }),
    () => db.query(TOTAL, [], misspelt),
    () => db.rewrite(TOTAL, misspelt),
    () => db.why(TOTAL, [], misspelt),
    () => db.init(misspelt),
    () => db.audit(misspelt),
    () => db.createStore(misspelt),
    () => db.refreshStore(misspelt),
    () => db.dropStore(misspelt),
  ]) {
    await expect(call()).rejects.toMatchObject({ code: '22023', message: 'unknown option "answer"' });
  }
});

it('sends the statement as it is when answers are off', async () => {
  expect((await shop.db.query(TOTAL, [], { answers: 'off' })).rows).toEqual([{ sum: '118' }]);
});

it("sees the caller's uncommitted rows and columns, and a refusal leaves the transaction usable", () =>
  inTransaction(async (db, client) => {
    await client.query('alter table sales add tax int; insert into sales values (1, 1, 90, 4)');
    await expect(db.query('select sum(amount * random()) from sales')).rejects.toMatchObject({
      code: '0A000',
    });
    expect((await db.query(TOTAL)).rows).toEqual(range(102, 113));
    expect((await db.query('select sum(tax) from sales')).rows).toEqual(range(4, 4));
  }));

it('keeps queries on one client in the order of the calls', () =>
  inTransaction(async (db) => {
    const [before] = await Promise.all([db.query(TOTAL), db.query('delete from sales')]);
    expect(before.rows).toEqual(range(112, 113));
  }));

it("resolves names by the connection's search_path, temporary tables aside", () =>
  inTransaction(async (db, client) => {
    await client.query(`create schema tenant; create table tenant.sales as select 1 as id, generate_series(1, 2) as amount;
      alter table tenant.sales add store_id int; set local search_path = tenant, public`);
    expect((await db.query(TOTAL)).rows).toEqual(range(1, 2));
    await client.query('create temp table sales as table tenant.sales');
    expect((await db.query(TOTAL)).rows).toEqual([{ sum: '3' }]);
    expect((await db.query('select sum(amount) from tenant.sales')).rows).toEqual(range(1, 2));
  }));

it('needs only SELECT on the columns that it reads, in a read-only transaction', () =>
  inTransaction(async (db, client) => {
    const role = `reader_${randomBytes(4).toString('hex')}`;
    await client.query(`create role ${role}; grant select on sales to ${role}; grant select (store_id, city) on store to ${role};
      set local role ${role}; set local transaction_read_only = on`);
    const sql = "select sum(amount) from sales join store using (store_id) where city = 'Paris'";
    expect((await db.query(sql)).rows).toEqual(range(12, 113));
  }));

it('refuses a view whose owner may see other rows than the user', () =>
  inTransaction(async (db, client) => {
    await client.query('create view all_sales as table sales; alter table sales enable row level security');
    await expect(db.query('select sum(amount) from all_sales')).rejects.toThrow(/row-level security/);
  }));

it('leaves out a position that would point into the rewritten SQL', async () => {
  const error = await shop.db.query('select sum(amount / (id - 1)) from sales').catch((error) => error);
  expect(error).toMatchObject({ code: '22012', position: undefined });
});
