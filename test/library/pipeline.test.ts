import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/index.js';
import { SHOP_CONFIG as config, useWarehouse } from '../compiler/warehouse.js';

const shop = useWarehouse();
const BY_ID = 'select max(amount) from sales where id = $1';
const RANGE = [{ max_glb: 5, max_lub: 6, tight: true }];

test('a pipelined client gets bounds, among queries of its own', async () => {
  const client = new pg.Client({
    connectionString: shop.database.url,
    pipeline: true,
    query_timeout: 60_000,
  });
  await client.connect();
  onTestFinished(() => client.end());
  const [one, other] = [await connect({ config, pool: client }), await connect({ config, pool: client })];
  const [first, second, third, failure] = await Promise.all([
    one.query(BY_ID, [3]),
    other.query("select max(amount) from sales where $1 = 'a'::text and id = $2", ['a', 3]),
    client.query('select 1 as one'),
    one.query('select sum(amount + true) from sales').catch((error) => error.code),
  ]);
  expect([first.rows, second.rows, third.rows, failure]).toEqual([RANGE, RANGE, [{ one: 1 }], '42883']);
  expect((await one.why(BY_ID, [3])).total).toBe(1);
});

test('so does a pipelined pool', async () => {
  const pool = new pg.Pool({ connectionString: shop.database.url, pipeline: true });
  onTestFinished(() => pool.end());
  expect((await (await connect({ config, pool })).query(BY_ID, [3])).rows).toEqual(RANGE);
});
