import { expect, test } from 'vitest';
import { connect } from '../../src/index.js';
import { CONFIG, openShop, QUERIES } from './shop.js';

const UNSEEN: [change: string, sql: string, reason: RegExp][] = [
  ['TRUNCATE', 'TRUNCATE sales; INSERT INTO sales VALUES (1, 2, 1, 1)', /truncated/],
  ['TRUNCATE of a partition', 'TRUNCATE large_sales', /truncated/],
  [
    'triggers that were off for one load',
    `ALTER TABLE small_sales DISABLE TRIGGER USER; INSERT INTO small_sales VALUES (1, 1, 2, 9);
      ALTER TABLE small_sales ENABLE TRIGGER USER`,
    /triggers/,
  ],
  [
    'a partition attached later',
    `CREATE TABLE huge_sales (LIKE sales); INSERT INTO huge_sales VALUES (1, 1, 1, 500);
      ALTER TABLE sales ATTACH PARTITION huge_sales FOR VALUES FROM (100) TO (1000)`,
    /partition/,
  ],
  ['a detached partition', 'ALTER TABLE sales DETACH PARTITION large_sales', /partition/],
  ['a column rewritten in place', 'ALTER TABLE sales ALTER id TYPE int USING id % 2', /column/],
  [
    'two columns that swap names',
    'ALTER TABLE sales RENAME line TO x; ALTER TABLE sales RENAME shop_id TO line; ALTER TABLE sales RENAME x TO shop_id',
    /column/,
  ],
  [
    'a table swapped in by name',
    'CREATE TABLE fresh AS TABLE sales UNION ALL SELECT 1, 1, 2, 2, NULL; ALTER TABLE sales RENAME TO old; ALTER TABLE fresh RENAME TO sales',
    /replaced/,
  ],
];

test.each(UNSEEN)('after %s, answers are live until a refresh, in saved SQL too', async (_, sql, reason) => {
  const shop = await openShop();
  const checkSaved = await shop.save();
  await shop.run(sql);
  expect(await shop.status()).toMatchObject({ answers: 'live', reason: expect.stringMatching(reason) });
  await shop.expectSameAsLive();
  await checkSaved();

  await shop.db.refreshStore();
  await shop.run('INSERT INTO sales VALUES (2, 1, 1, 4)');
  expect(await shop.status()).toMatchObject({ answers: 'stored', pendingKeys: '1' });
  await checkSaved();
});

test.each([
  ['renamed', 'RENAME id TO number', `6, 1, 1, 1`],
  ['dropped', 'DROP id', `1, 1, 1`],
  ['widened', 'ALTER id TYPE bigint', `6000000000, 1, 1, 1`],
  ['retyped', 'ALTER id TYPE uuid USING md5(id::text)::uuid', `gen_random_uuid(), 1, 1, 1`],
])('writes go on when a key column is %s', async (_, change, values) => {
  const shop = await openShop();
  const { run } = await shop.session();
  // These are logged row by row.
  const nested = 'DO $$ BEGIN UPDATE sales SET qty = qty; END $$';
  const replicated = 'SET LOCAL session_replication_role = replica; UPDATE sales SET qty = qty';
  for (const sql of ['UPDATE sales SET qty = qty', nested, replicated]) await run(sql);
  await run(`ALTER TABLE sales ${change}`);
  for (const sql of [nested, replicated]) await run(sql);
  expect(await run(`INSERT INTO sales VALUES (${values}) RETURNING qty`)).toEqual([{ qty: 1 }]);
  expect(await run('UPDATE sales SET qty = 2 WHERE qty = 1 RETURNING qty')).toEqual([{ qty: 2 }]);
});

test.each([
  ['key', { keys: { ...CONFIG.keys, sales: ['id'] } }],
  ['kind of repairs', { ...CONFIG, repairs: 'rows' }],
])('a store built for another %s is ignored, and then replaced', async (_, config) => {
  const shop = await openShop({ config, stored: false });
  await (await connect({ config: CONFIG, pool: shop.pool })).createStore();
  expect((await shop.status()).reason).toMatch(/another key or kind of repairs/);
  await shop.expectSameAsLive();

  await shop.db.refreshStore();
  expect((await shop.status()).answers).toBe('stored');
  expect(await shop.run(`SELECT FROM pg_trigger WHERE tgrelid = 'sales'::regclass`)).toHaveLength(4);
  await shop.expectSameAsLive();
});

test('a snapshot older than the store is answered live', async () => {
  const shop = await openShop({ stored: false });
  const old = await shop.session();
  await old.run('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  await shop.run('DELETE FROM sales WHERE qty = 60');
  await shop.db.createStore();
  const { sql } = await shop.db.rewrite(QUERIES[0]);
  await old.expectSameAsLive();
  expect(await old.run(sql)).toEqual((await old.db.query(QUERIES[0], [], { live: true })).rows);
});

test('a snapshot older than a TRUNCATE is answered live, and saved SQL asks for a retry', async () => {
  const shop = await openShop();
  const { sql } = await shop.db.rewrite(QUERIES[0]);
  const old = await shop.session();
  await old.run('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  await shop.run('TRUNCATE large_sales');
  await old.expectSameAsLive();
  await expect(old.run(sql)).rejects.toMatchObject({ code: '40001' });
});

test('what triggers cannot watch is skipped, with the reason', async () => {
  const reasons = {
    a_view: /is a view/,
    a_snapshot: /materialized view/,
    remote: /foreign table/,
    spread: /foreign partition/,
    scratch: /unlogged/,
    parent: /inherit/,
    child: /part of another table/,
    secret: /row-level security/,
    clean: /needs no chase/,
    listed: /type integer\[\]/,
  };
  const shop = await openShop({
    stored: false,
    config: { keys: Object.fromEntries(Object.keys(reasons).map((table) => [table, ['id']])) },
    tables: `
      CREATE VIEW a_view AS SELECT 1 AS id; CREATE MATERIALIZED VIEW a_snapshot AS SELECT 1 AS id;
      CREATE FOREIGN DATA WRAPPER nothing; CREATE SERVER nowhere FOREIGN DATA WRAPPER nothing;
      CREATE FOREIGN TABLE remote (id int) SERVER nowhere;
      CREATE TABLE spread (id int) PARTITION BY LIST (id);
      CREATE FOREIGN TABLE far PARTITION OF spread DEFAULT SERVER nowhere;
      CREATE UNLOGGED TABLE scratch (id int); CREATE TABLE parent (id int); CREATE TABLE child () INHERITS (parent);
      CREATE TABLE secret (id int); ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
      CREATE TABLE clean (id int PRIMARY KEY); CREATE TABLE listed (id int[]);`,
  });
  const changes = await shop.db.createStore();
  for (const [table, reason] of Object.entries(reasons)) {
    expect(changes).toContainEqual({
      table: `public.${table}`,
      action: 'skipped',
      detail: expect.stringMatching(reason),
    });
    expect((await shop.status(table)).reason).toMatch(reason);
  }
  expect(await shop.run('SELECT FROM pg_trigger WHERE NOT tgisinternal AND tgname ~ $$^starchase$$')).toEqual(
    [],
  );
});

test('any names and types can be stored', async () => {
  const table = `"Ünï ""$body$' \\"`;
  const long = 'c'.repeat(63);
  const shop = await openShop({
    config: { keys: { [table]: ['new', 'Key $_body$'] } },
    tables: `
      CREATE SCHEMA far; CREATE EXTENSION citext SCHEMA far; CREATE DOMAIN positive AS int NOT NULL CHECK (VALUE > 0);
      CREATE TABLE ${table} (new far.citext, "Key $_body$" positive, r positive, "r[]" int, k varchar(3), ${long} int, doc json);
      INSERT INTO ${table} VALUES ('a', 1, 1, 1, 'x', 1, '1'), ('A', 1, 2, 2, 'y', 2, '2'), ('b', 1, 3, 3, 'z', 3, '3')`,
  });
  const checkSaved = await shop.save(
    ['sum(r)', 'sum("r[]")', 'max(k)', `sum(${long})`, 'max(doc::text)'].map(
      (it) => `SELECT ${it} FROM ${table}`,
    ),
  );
  await shop.run(
    `INSERT INTO ${table} VALUES ('B', 1, 9, 9, 'zz', 9, '9'); ALTER DOMAIN positive ADD CHECK (VALUE < 99)`,
  );
  await checkSaved();
  await shop.db.refreshStore();
  expect(await shop.db.storeStatus()).toMatchObject([{ answers: 'stored', storedKeys: '2' }]);
  await checkSaved();
});

test("the chosen rows of types and collations that only the user's search_path finds can be stored", async () => {
  const shop = await openShop({
    config: { keys: { member: ['email'] } },
    tables: `CREATE EXTENSION citext; CREATE COLLATION bytewise (locale = 'C');
      CREATE TABLE member (email citext, nick citext, code char COLLATE bytewise, pad bpchar COLLATE bytewise, score numeric);
      INSERT INTO member VALUES ('a@x', 'ann', 'p', 'p', 1.0), ('A@x', 'Ann', 'q', 'q', 1)`,
  });
  const { sql } = await shop.db.rewrite('TABLE member', { answers: 'chosen' });
  expect(sql).toMatch(/member_\w+_chosen/);
  expect(await shop.run(sql)).toEqual([{ email: 'A@x', nick: 'Ann', code: 'p', pad: 'p', score: '1' }]);
});
