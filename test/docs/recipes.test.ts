import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { connect } from '../../src/index.js';
import { useDatabase } from '../diagnose/support.js';
import { startProxy } from '../proxy/support/proxy.js';
import { connect as connectTo } from '../proxy/support/setup.js';
import { blocksOf } from './pages.js';

const db = useDatabase();
const PAGE = 'docs/describing.md';

/** In the page's order: a table with the fault that the recipe is for, and the answer that it then gives. */
const RECIPES = [
  [
    `CREATE TABLE customer (id int, tier text, valid_from int, valid_to int);
    INSERT INTO customer VALUES (1, 'bronze', 1, 5), (1, 'gold', 5, NULL);
    CREATE TABLE orders (customer_id int, day int, amount int); INSERT INTO orders VALUES (1, 4, 10), (1, 5, 20)`,
    ['bronze 10 10', 'gold 20 20'],
  ],
  [
    `CREATE TABLE invoice (id int, amount int, _ab_cdc_deleted_at text, _ab_cdc_lsn serial, _airbyte_raw_id serial);
    INSERT INTO invoice VALUES (1, 7, NULL), (1, NULL, 'then'), (1, 8, NULL), (2, 50, NULL), (2, NULL, 'then')`,
    ['8 8'],
  ],
  [
    `CREATE TABLE payment (id int, amount int, updated_at int);
    INSERT INTO payment VALUES (1, 1000, 1), (1, 20, 2), (1, 30, 2)`,
    ['20 30'],
  ],
  [
    `CREATE TABLE visit (session_id text, country text, pages int);
    INSERT INTO visit VALUES ('', 'FR', 1), ('', 'FR', 2), ('(not set)', 'FR', 4), ('s', 'N/A', 8), ('s', 'FR', 8)`,
    ['FR 15 15'],
  ],
  [
    `CREATE TABLE member (email text, plan text); INSERT INTO member VALUES ('a', 'pro'), ('A ', 'pro');
    CREATE TABLE purchase (id int, email text, amount int); INSERT INTO purchase VALUES (1, ' a', 5), (2, 'a', 1)`,
    ['pro 6 6'],
  ],
  [
    `CREATE TABLE flight (code text, source text, delay int);
    INSERT INTO flight VALUES ('a', 'airline', NULL), ('a', 'airport', 20), ('a', 'blog', 0), ('b', 'blog', 0), ('b', 'app', 30)`,
    ['1 2'],
  ],
  [
    `CREATE TABLE sale (id int, store_id int, city text, region text, amount int);
    INSERT INTO sale VALUES (1, 1, 'Lyon', 'South', 10), (2, 1, 'Lille', 'North', 20), (3, 2, 'Lyon', 'South', 1)`,
    ['South 1 31'],
  ],
] as const;

test.each(blocksOf(PAGE, 'sql').map((sql, index) => [sql, index] as const))(
  'the recipe for %s gives the right ranges',
  async (sql, index) => {
    const [setup, expected] = RECIPES[index];
    await db.load(setup);
    const starchase = await connect({ config: parse(blocksOf(PAGE, 'yaml')[index]), pool: db.client });
    const { rows } = await starchase.query(sql, [], { rowMode: 'array' });
    expect(rows.map((row) => row.slice(0, -1).join(' ')).toSorted()).toEqual(expected);
  },
);

test("the dbt model gets its ranges through the proxy, and dbt's other statements the raw rows", async () => {
  await db.load(`CREATE SCHEMA analytics;
    CREATE TABLE analytics.store AS SELECT 1 AS store_id, unnest('{Lyon,Paris}'::text[]) AS city;
    CREATE TABLE analytics.sales AS SELECT 1 AS sale_id, 1 AS store_id, 5 AS amount`);
  const config = parse(blocksOf('docs/dbt.md', 'yaml')[0]);
  const { user, database } = db.client;
  const proxy = await startProxy(db.url, [], {
    ...config,
    proxy: { roles: { [user!]: config.proxy.roles.dbt } },
  });
  onTestFinished(() => proxy.stop());
  const client = await connectTo(proxy.url);
  const [model, check] = blocksOf('docs/dbt.md', 'sql').map((sql) =>
    sql.replace(/{{ config.*/, '').replace(/{{ ref\('(\w+)'\) }}/g, `"${database}"."analytics"."$1"`),
  );

  // As dbt's table materialization sends it.
  await client.query('BEGIN');
  await client.query(
    `/* {"app": "dbt"} */\n create table "${database}"."analytics"."revenue_by_city__dbt_tmp" as (\n${model}\n);`,
  );
  await client.query('alter table analytics.revenue_by_city__dbt_tmp rename to revenue_by_city; COMMIT');
  expect(await client.rows(`${check} ORDER BY city`)).toEqual(
    ['Lyon', 'Paris'].map((city) => ({
      city,
      revenue_glb: '0',
      revenue_lub: '5',
      tight: true,
      certain: false,
    })),
  );
  expect(
    await client.rows('SELECT count(*) FROM analytics.store GROUP BY store_id HAVING count(*) > 1'),
  ).toEqual([{ count: '2' }]);
});
