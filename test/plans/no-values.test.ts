/** A rewrite may end up in a view, whose definition every role can read. So it must hold nothing of the rows. */
import { expect, test } from 'vitest';
import { openShop } from '../store/shop.js';

/** The same shape for any `offset`, and no value in common. The statistics say that the tables are huge. */
const tablesFrom = (offset: number) => `
  CREATE TABLE shop WITH (autovacuum_enabled = false) AS
    SELECT 'shop' || ${offset} + n % 200 AS shop_id, 'city' || ${offset} + n % 7 AS city FROM generate_series(1, 220) n;
  CREATE TABLE sales WITH (autovacuum_enabled = false) AS
    SELECT ${offset} + n % 900 AS id, 'shop' || ${offset} + n % 200 AS shop_id, ${offset} + n % 50 AS qty
    FROM generate_series(1, 1000) n;
  CREATE INDEX ON sales (id); CREATE INDEX ON shop (shop_id); ANALYZE sales, shop;
  UPDATE pg_class SET reltuples = 2e6 WHERE relname IN ('sales', 'shop')`;

const QUERIES = [
  'SELECT count(*) FROM shop',
  'CREATE VIEW totals AS SELECT sum(qty) FROM sales',
  'SELECT city, sum(qty) FROM sales JOIN shop USING (shop_id) GROUP BY city ORDER BY 2 LIMIT 3',
  `SELECT count(DISTINCT qty) FROM sales JOIN shop USING (shop_id) WHERE city = 'Paris' AND qty = 1`,
];

async function rewritesFrom(offset: number) {
  const config = { keys: { sales: ['id'], shop: ['shop_id'] } };
  const { db } = await openShop({ config, tables: tablesFrom(offset) });
  const rewrites = [];
  for (const sql of QUERIES)
    for (const answers of ['possible', 'chosen'] as const)
      for (const live of [true, false]) rewrites.push(await db.rewrite(sql, { answers, live }));
  return rewrites;
}

test('tables that differ only in their values get the same rewrites, live and stored', async () => {
  const rewrites = await rewritesFrom(10_000);
  for (const source of ['read the index', 'sales_reached', 'get_bit'])
    expect(rewrites.map(({ sql }) => sql).join()).toContain(source);
  expect(await rewritesFrom(70_000)).toEqual(rewrites);
});
