import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { generate, ssbConfig } from '../../bench/ssb/generate.js';
import { proposeOn, sales, STORES_AND_PRODUCTS, uncommented } from './propose.js';
import { useDatabase } from './support.js';

const db = useDatabase();

const propose = (options?) => proposeOn(db, options);

describe('init, without constraints', () => {
  test('finds the keys and joins of the benchmark, from samples', async () => {
    await db.load('');
    await generate(db.client, { scale: 0.005, conflicts: 0.05, keys: 'bare' });
    const { keys, joins, yaml, notes } = await propose();
    expect(keys).toEqual(ssbConfig.keys);
    expect(joins).toEqual([
      'lineorder(lo_custkey) customer',
      'lineorder(lo_partkey) part',
      'lineorder(lo_suppkey) supplier',
      'lineorder(lo_orderdate) date',
      'lineorder(lo_commitdate) date as commitdate',
    ]);
    // A sample of rows would find half as many conflicts.
    expect(yaml).toMatch(/sampled rows, [\d,]+ in conflict \(5%\)\n {2}public.lineorder:/);
    // The lines of an order share its customer, but for the conflicts.
    expect(notes).toEqual([expect.stringMatching(/public.lineorder is left commented out.*: dependencies$/)]);
  });

  test('gives the evidence for each guess', async () => {
    await db.load(`${sales('n AS sale_id,')} INSERT INTO sales VALUES (1, 99, 2, 1, 1.5)`);
    expect((await propose()).yaml).toMatchInlineSnapshot(`
      "# Proposed by \`starchase init\`. Check each key: rows that share one are taken as versions of one thing.
      # A table without a key is taken as it is. Next: \`starchase audit\`.

      keys:
        # id: sales joins on it; 30 keys in 30 rows, none in conflict
        public.dim_product: [id]

        # sale_id: named after its table; 400 keys in 401 rows, 1 in conflict (under 1%)
        public.sales: [sale_id]

        # store_id: sales joins on it; 20 keys in 21 rows, 1 in conflict (5%)
        public.stores: [store_id]

      stars:
        sales_star:
          fact: public.sales
          dimensions:
            # named like stores.store_id; over 99% of sampled values are there
            - { table: public.stores, via: [store_id] }
            # named after dim_product; 100% of sampled values are there
            - { table: public.dim_product, via: [product_id] }

      # Clients of the proxy get each query's own columns, from one repair, and then the ranges.
      proxy: { answers: chosen }
      "
    `);
  });

  test('finds a dimension that was cut from a flat file, row for row', async () => {
    await db.load(`
      CREATE TABLE beers AS SELECT n::text AS index, (900 - n)::text AS id, 'beer ' || n AS beer_name,
        (n % 40)::text AS brewery_id FROM generate_series(1, 200) n;
      CREATE TABLE breweries AS SELECT brewery_id, 'brewery ' || brewery_id AS brewery_name,
        CASE WHEN index::int < 9 THEN 'Bend OR' ELSE 'Bend' END AS city FROM beers`);
    expect(await propose()).toMatchObject({
      keys: { beers: ['id'], breweries: ['brewery_id'] },
      joins: ['beers(brewery_id) breweries'],
    });
  });

  test.each([
    [
      'foreign keys, though they are unique so far',
      sales(''),
      'sales: [store_id, product_id]',
      'honest repeats',
    ],
    [
      'the id of a table that is not there',
      sales('n AS customer_id,'),
      'sales: [customer_id]',
      'does not say',
    ],
    [
      'an order with many lines',
      sales('n / 3 AS order_id,', 'orders'),
      'orders: [order_id]',
      'most of its values',
    ],
    [
      'an order that seldom has two',
      sales('n * 19 / 20 AS order_id,', 'orders'),
      'orders: [order_id]',
      'lines of one',
    ],
    [
      'the order that a payment is for',
      sales('n AS order_id,', 'payments'),
      'payments: [order_id]',
      'does not say',
    ],
    [
      "a foreign key that starts its table's name",
      sales('', 'storesales'),
      'storesales: [store_id, product_id]',
      'honest repeats',
    ],
  ])('leaves commented out: %s', async (_, setup, line, doubt) => {
    await db.load(setup);
    const { keys, joins, yaml, notes } = await propose();
    expect(keys).toEqual({ stores: ['store_id'], dim_product: ['id'] });
    expect(joins).toHaveLength(2);
    expect(notes).toEqual([expect.stringMatching(`is left commented out.*${doubt}`)]);
    const name = `public.${line.split(':')[0]}`;
    expect(Object.keys(parse(yaml.replace(`# public.${line}`, `public.${line}`)).keys)).toHaveLength(3);
    expect(parse(yaml.replace(`# ${name}: none`, `${name}: none`)).keys[name]).toBe('none');
  });

  test('does not cut an order down to one line because another table refers to it', async () => {
    await db.load(`${sales('n / 2 AS order_id, n % 2 AS line_no,', 'orders')}
      CREATE TABLE refunds AS SELECT n AS refund_id, n AS order_id FROM generate_series(1, 9) n`);
    const { keys, notes } = await propose();
    expect(keys.orders).toEqual(['order_id', 'line_no']);
    expect(notes).toEqual([
      expect.stringContaining('refunds refers by order_id to order_id of orders, which is not'),
    ]);
  });

  test('finds roles, snowflakes, natural and composite keys', async () => {
    await db.load(`
      CREATE TABLE country AS SELECT n AS "countryId", n::text AS name FROM generate_series(1, 3) n;
      CREATE TABLE airport AS SELECT 'A' || n AS code, n % 3 + 1 AS "countryId" FROM generate_series(0, 9) n;
      CREATE TABLE plane AS SELECT n % 2 AS tenant_id, n / 2 AS plane_id, n AS seats FROM generate_series(0, 9) n;
      CREATE TABLE fare AS SELECT n + 1000 AS id, 'F' || n AS fare_code FROM generate_series(0, 4) n;
      CREATE TABLE trips AS SELECT n AS id, 'A' || n % 10 AS origin, 'A' || n % 7 AS dest, n % 2 AS tenant_id,
        n % 5 AS plane_id, 'F' || n % 5 AS fare_code, n % 3 + 1 AS stops FROM generate_series(1, 100) n`);
    const { keys, joins } = await propose();
    expect(keys).toEqual({
      ...{ trips: ['id'], airport: ['code'], country: ['countryId'] },
      ...{ plane: ['tenant_id', 'plane_id'], fare: ['fare_code'] },
    });
    expect(joins.toSorted()).toEqual([
      'trips(airport.countryId) country',
      'trips(dest) airport as dest',
      'trips(dest.countryId) country as dest_country',
      'trips(fare_code) fare',
      'trips(origin) airport',
      'trips(tenant_id,plane_id) plane',
    ]);
  });

  test('reaches a table by its nearest ways alone, and trusts a key that is referred to and seldom repeats', async () => {
    await db.load(`
      CREATE TABLE city AS SELECT n AS city_id, 'c' || n AS name FROM generate_series(1, 9) n;
      CREATE TABLE branch AS SELECT n AS branch_id, n AS city_id FROM generate_series(1, 4) n;
      CREATE TABLE customer AS SELECT n AS customer_id, n % 4 + 1 AS branch_id, n % 9 + 1 AS city_id
        FROM generate_series(1, 600) n;
      INSERT INTO customer SELECT customer_id, 5 - branch_id, city_id % 9 + 1 FROM customer WHERE customer_id <= 9;
      CREATE TABLE payment AS SELECT n AS payment_id, n AS customer_id FROM generate_series(1, 600) n`);
    const { keys, joins } = await propose();
    expect(keys.customer).toEqual(['customer_id']);
    expect(joins).toEqual([
      'payment(customer_id) customer',
      'payment(customer.branch_id) branch',
      'payment(customer.city_id) city',
    ]);
  });

  test('believes the data and the types over the names', async () => {
    await db.load(`${STORES_AND_PRODUCTS}
      CREATE TABLE sales AS SELECT n AS id, n + 15 AS store_id, '1' AS product_id FROM generate_series(1, 50) n`);
    expect(await propose()).toMatchObject({
      joins: [],
      notes: [
        expect.stringContaining('but 10% of sampled values'),
        expect.stringContaining('it is text, not integer'),
      ],
    });
  });

  test('does not take small numbers for foreign keys, though all is text', async () => {
    await db.load(`
      CREATE TABLE shop AS SELECT n::text AS id FROM generate_series(0, 20) n;
      CREATE TABLE shopsales AS SELECT (n % 20)::text AS shop_id, (n % 7)::text AS qty FROM generate_series(1, 25) n`);
    const { keys, joins } = await propose();
    expect({ keys, joins }).toEqual({ keys: { shop: ['id'] }, joins: ['shopsales(shop_id) shop'] });
  });

  test('leaves a join commented out with the key that it needs', async () => {
    await db.load(`
      CREATE TABLE orders AS SELECT n / 3 AS order_id, n AS amount FROM generate_series(0, 29) n;
      CREATE TABLE refunds AS SELECT n AS id, n AS order_id FROM generate_series(1, 9) n`);
    const { config, yaml } = await propose();
    expect(config).toEqual({ keys: { 'public.refunds': ['id'] }, stars: {}, proxy: { answers: 'chosen' } });
    expect(uncommented(yaml)).toMatchObject({
      keys: { 'public.orders': ['order_id'], 'public.refunds': ['id'] },
      stars: {
        refunds_star: { fact: 'public.refunds', dimensions: [{ table: 'public.orders', via: ['order_id'] }] },
      },
    });
  });

  test.each([
    ['product_key', 'product_line'],
    ['productkey', 'productline'],
    ['product_id', 'airline'],
    ['product_id', 'position'],
  ])('does not take %s and %s for an order and its line', async (key, other) => {
    await db.load(`
      CREATE TABLE dimproduct AS SELECT n AS ${key}, chr(82 + n % 3) AS ${other} FROM generate_series(1, 30) n
        UNION ALL SELECT 1, 'M';
      CREATE TABLE sales AS SELECT n AS id, n % 30 + 1 AS ${key} FROM generate_series(1, 90) n`);
    expect(await propose()).toMatchObject({
      keys: { dimproduct: [key] },
      joins: [`sales(${key}) dimproduct`],
    });
  });

  test('does not join two fact tables, or give a view of them a key', async () => {
    await db.load(`${sales('n AS id,')}
      CREATE TABLE stock AS SELECT n AS store_id, n AS product_id, 1 AS units FROM generate_series(1, 20) n;
      CREATE VIEW big_sales AS SELECT * FROM sales`);
    const { keys, joins, notes } = await propose();
    expect(Object.keys(keys)).toEqual(['dim_product', 'sales', 'stores']);
    expect(joins.map((join) => join.split(' ')[1])).toEqual([
      'stores',
      'dim_product',
      'stores',
      'dim_product',
    ]);
    expect(notes).toContain('left out, as views of the other tables: big_sales');
    expect((await propose({ fact: 'big_sales' })).keys).toEqual({
      ...{ big_sales: ['id'], stores: ['store_id'], dim_product: ['id'] },
    });
  });

  test('keeps any name as text', async () => {
    await db.load(`
      CREATE TABLE "a.b: #""c" (id int, "x\ny" int);
      CREATE TABLE "line\nkeys:" ("true" int PRIMARY KEY);
      CREATE TABLE "odd\nrepairs: rows" ("n, m]" int);
      CREATE TABLE nothing ()`);
    expect((await propose()).keys).toEqual({ '"a.b: #""c"': ['id'], 'line\nkeys:': ['true'] });
  });

  test('prints no character that changes the direction of a line', async () => {
    await db.load(`CREATE TABLE "a\u202eb\u2066" (id int, "c\u200f\u061c" text);
      INSERT INTO "a\u202eb\u2066" VALUES (1, 'n/a'), (1, 'x'), (2, 'y')`);
    const { yaml, rules } = await propose();
    expect(yaml).not.toMatch(/\p{Bidi_Control}/u);
    expect(rules).toEqual({ 'a\u202eb\u2066': { unknown: { 'c\u200f\u061c': ['n/a'] } } });
  });
});

describe('init, with constraints', () => {
  test('takes them over names, across schemas, and leaves partitions to their parent', async () => {
    await db.load(`
      CREATE SCHEMA mart; CREATE SCHEMA shared;
      CREATE TABLE shared.place (a int, b int, id int, PRIMARY KEY (b, a));
      CREATE TABLE mart.visit (id int, x int, y int, UNIQUE (x, y), FOREIGN KEY (y, x) REFERENCES shared.place (b, a))
        PARTITION BY LIST (x);
      CREATE TABLE mart.visit_1 PARTITION OF mart.visit DEFAULT`);
    const { keys, joins, yaml } = await propose({ schemas: ['mart'] });
    expect(keys).toEqual({ 'mart.visit': ['x', 'y'], 'shared.place': ['a', 'b'] });
    expect(joins).toEqual(['mart.visit(x,y) shared.place']);
    expect(yaml).toContain('# foreign key visit_y_x_fkey');
    expect((await propose({ fact: 'mart.visit' })).keys).toEqual(keys);
  });

  test('says when there is nothing to look at', async () => {
    await db.load('');
    await expect(propose()).rejects.toThrow('found no table to read on the search_path');
    await expect(propose({ schemas: ["it's"] })).rejects.toThrow(`there is no schema "it's"`);
    await expect(propose({ fact: 'sales' })).rejects.toThrow('there is no table "sales"');
  });
});
