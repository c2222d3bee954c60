import { describe as group, expect, test } from 'vitest';
import { someoneWaits } from '../support/locks.js';
import { eventually } from './support/proxy.js';
import { connect, useProxy } from './support/setup.js';
import { RANGE, TOTAL } from './support/warehouse.js';
import * as wire from './support/wire.js';

const { bind, describe, execute, parse, query, run, summary, SYNC, WireClient } = wire;

const setup = useProxy(['--recheck-after', '3600']);
const direct = (sql: string) => setup.database.pool.query(sql);

/** Runs a query often enough that its next run comes from the cache. */
async function warm(ask: () => Promise<unknown>) {
  for (let i = 0; i < 3; i++) await ask();
}

group('a repeated query gets the bytes of its first run', () => {
  const sql = (comment: string) => `SELECT store_id, count(*) FROM sales GROUP BY 1 ORDER BY 1 -- ${comment}`;
  const withParameter = `${TOTAL} WHERE id > $1`;
  test.each<[string, Buffer[], Buffer[]?]>([
    ['simple', [query(sql('simple'))]],
    ['with a semicolon', [query(`${TOTAL};`)]],
    ['over a star', [query('SELECT city, sum(amount) FROM t GROUP BY 1 ORDER BY 1')]],
    ['without rows', [query(`${TOTAL} WHERE false GROUP BY store_id`)]],
    ['with a hint', [query(`/* starchase: bounds=lub */ ${TOTAL}`)]],
    ['extended', [parse('', sql('extended')), bind('', ''), describe('P'), execute(), SYNC]],
    ['in binary', [parse('', withParameter, [23]), bind('', '', [wire.int32(1)], 1), execute(), SYNC]],
    ['prepared', [bind('', 's', ['1']), describe('P'), execute(), SYNC], [parse('s', withParameter), SYNC]],
  ])('%s', async (_, messages, preparation = []) => {
    const client = await WireClient.open(setup.proxy.url);
    await client.exchange(...preparation);
    const first = await client.exchange(...messages);
    expect(summary(first)).toMatch(/^[^E]*C Z:I$/);
    await warm(async () => expect(await client.exchange(...messages)).toEqual(first));
    // Nothing of ours outlives the run.
    const left =
      "SELECT name FROM pg_prepared_statements WHERE name <> 's' UNION SELECT name FROM pg_cursors";
    expect(await client.ask(...messages, query(`DELETE FROM scratch; ${left}`))).toBe(
      `${summary(first)} C T C Z:I`,
    );
  });

  test('and its notes, if the client wants them', async () => {
    const client = await WireClient.open(setup.proxy.url);
    const noted = query('SELECT sum(amount), 1 AS tight FROM sales');
    await warm(async () => expect(await client.ask(noted)).toBe('N:00000 T D:122,132,1,t C Z:I'));
    await client.ask(query('SET client_min_messages = warning'));
    await warm(async () => expect(await client.ask(noted)).toBe('T D:122,132,1,t C Z:I'));
  });

  test('while other transactions commit', async () => {
    const client = await connect(setup.proxy.url);
    for (const sql of [TOTAL, { text: TOTAL, queryMode: 'extended' }]) {
      await warm(async () => {
        await direct('INSERT INTO scratch VALUES (1)');
        expect(await client.rows(sql)).toEqual([RANGE]);
      });
    }
  });

  test('and its unnamed statement stays, and follows the settings', async () => {
    const client = await WireClient.open(setup.proxy.url, { 'starchase.bounds': 'glb' });
    await warm(() => client.ask(run(TOTAL), SYNC));
    await client.exchange(parse('set', 'SET starchase.bounds = lub'), bind('', 'set'), execute(), SYNC);
    expect(await client.ask(bind('', ''), execute(), SYNC)).toBe('2 D:132 C Z:I');
  });
});

const ways: Record<string, (text: string) => any> = {
  simple: (text) => text,
  extended: (text) => ({ text, queryMode: 'extended' }),
  prepared: (text) => ({ text, name: 'repeated' }),
};

group.each(Object.keys(ways))('%s: a cached rewrite is checked', (way) => {
  const SUM = 'SELECT sum(n) AS total FROM ledger';
  const BREAK_KEY = 'ALTER TABLE ledger DROP CONSTRAINT ledger_pkey; INSERT INTO ledger VALUES (1, 5)';
  const BROKEN = [{ total_glb: '1', total_lub: '5', tight: true }];
  let asked = 0;

  async function repeating(sql: string, before = '') {
    await direct(`DROP TABLE IF EXISTS ledger CASCADE; CREATE TABLE ledger (id int PRIMARY KEY, n int);
      INSERT INTO ledger VALUES (1, 1); ${before}`);
    const client = await connect(setup.proxy.url);
    // What the proxy has learned of another test's query must not count.
    const config = ways[way](`${sql} -- ${way} ${asked++}`);
    const ask = () => client.rows(config);
    await warm(ask);
    return { client, ask };
  }

  test('after a unique constraint is dropped', async () => {
    const { ask } = await repeating(SUM);
    await direct(BREAK_KEY);
    expect(await ask()).toEqual(BROKEN);
  });

  test('also after other transactions have committed', async () => {
    const { ask } = await repeating(SUM);
    await warm(() => direct('INSERT INTO scratch VALUES (1)').then(ask));
    await direct(BREAK_KEY);
    expect(await ask()).toEqual(BROKEN);
  });

  test('if it waits for the transaction that drops it', async () => {
    const loader = await connect(setup.database.url);
    const { ask } = await repeating(SUM);
    await loader.query(`BEGIN; ${BREAK_KEY}`);
    const answer = ask();
    await someoneWaits(setup.database.pool);
    await loader.query('COMMIT');
    expect(await answer).toEqual(BROKEN);
  });

  test('after a column that it reads is dropped, and the error points into the query', async () => {
    const { ask } = await repeating(SUM);
    await direct('ALTER TABLE ledger DROP n');
    await expect(ask()).rejects.toMatchObject({ code: '42703', position: '12' });
  });

  test('after a view is replaced, and the old rewrite fails', async () => {
    const { ask } = await repeating('SELECT sum(n) AS total FROM v', 'CREATE VIEW v AS SELECT n FROM ledger');
    await direct('ALTER TABLE ledger RENAME n TO m; UPDATE ledger SET m = 7');
    expect(await ask()).toEqual([{ total_glb: '7', total_lub: '7', tight: true }]);
  });

  test.each([
    ['starchase.bounds', 'lub', { total: '132' }],
    ['starchase.answers', 'off', { total: '142' }],
    ['search_path', 'elsewhere', { total_glb: '9', total_lub: '9', tight: true }],
  ])('after a function has set %s', async (name, value, row) => {
    const { client, ask } = await repeating(
      TOTAL,
      `CREATE SCHEMA IF NOT EXISTS elsewhere; CREATE TABLE IF NOT EXISTS elsewhere.sales AS SELECT 1 id, 1 store_id, 9 amount;
       CREATE TABLE IF NOT EXISTS elsewhere.store AS TABLE store;
       CREATE OR REPLACE FUNCTION put(text, text) RETURNS text RETURN set_config($1, $2, false)`,
    );
    await client.query('SELECT put($1, $2)', [name, value]);
    expect(await ask()).toEqual([row]);
  });

  test('and commits nothing, if a view has come to write', async () => {
    const { ask } = await repeating(
      'SELECT sum(n) FROM ledger WHERE id IN (TABLE chosen)',
      `CREATE OR REPLACE VIEW chosen AS SELECT 1 AS id; DROP TABLE IF EXISTS audit; CREATE TABLE audit (n int);
       CREATE OR REPLACE FUNCTION noted() RETURNS int LANGUAGE sql AS 'INSERT INTO audit VALUES (1) RETURNING n'`,
    );
    await direct('CREATE OR REPLACE VIEW chosen AS SELECT noted() AS id');
    expect(await ask().catch((error) => error)).toMatchObject({ code: '0A000' });
    expect((await direct('TABLE audit')).rows).toEqual([]);
  });

  test('and an error in its run has no position', async () => {
    const { client, ask } = await repeating('SELECT sum(1 / n) FROM ledger');
    await direct('UPDATE ledger SET n = 0');
    const error = await ask().catch((error) => error);
    expect(error).toMatchObject({ code: '22012', position: undefined });
    expect(await client.row(TOTAL)).toEqual(RANGE);
  });

  test('and can be cancelled while it waits for a lock', async () => {
    const locker = await connect(setup.database.url);
    const { client, ask } = await repeating(SUM);
    await locker.query('BEGIN; LOCK ledger');
    const error = ask().catch((error) => error);
    await direct(`SELECT pg_cancel_backend(${await someoneWaits(setup.database.pool)})`);
    expect(await error).toMatchObject({ code: '57014' });
    expect(await client.row(TOTAL)).toEqual(RANGE);
  });

  test('and a notification that came meanwhile is delivered', async () => {
    const loader = await connect(setup.database.url);
    const { client, ask } = await repeating(SUM);
    const heard: unknown[] = [];
    await client.on('notification', ({ payload }) => heard.push(payload)).query('LISTEN loads');
    await loader.query(`BEGIN; ${BREAK_KEY}; NOTIFY loads, 'done'`);
    const answer = ask();
    await someoneWaits(setup.database.pool);
    await loader.query('COMMIT');
    await answer;
    await eventually(() => heard).toEqual(['done']);
  });
});

test('a cached rewrite runs in transactions, pipelines and portals', async () => {
  const client = await WireClient.open(setup.proxy.url);
  await warm(() => client.ask(run(TOTAL), SYNC));
  const INSERT = 'INSERT INTO scratch VALUES (1)';
  const ROW = 'D:122,132,t';
  expect(await client.ask(query('BEGIN'), query(TOTAL), query('END'))).toBe(`C Z:T T ${ROW} C Z:T C Z:I`);
  expect(await client.ask(run(INSERT), run(TOTAL), SYNC)).toBe(`1 2 C 1 2 ${ROW} C Z:I`);
  expect(await client.ask(run(TOTAL), run(INSERT), SYNC)).toBe(`1 2 ${ROW} C 1 2 C Z:I`);
  expect(await client.ask(parse('s', TOTAL), bind('', 's'), execute(), SYNC)).toBe(`1 2 ${ROW} C Z:I`);
  expect(await client.ask(parse('', TOTAL), bind('', ''), execute('', 1), SYNC)).toBe(`1 2 ${ROW} s Z:I`);
  const INTO = query('SELECT sum(amount) INTO copied FROM sales');
  for (let i = 0; i < 3; i++) {
    expect(await client.ask(INTO)).toBe('C Z:I');
    await direct('DROP TABLE copied');
  }
});

test.each([
  [
    'a function that a user wrote',
    `CREATE FUNCTION noisy() RETURNS boolean STABLE LANGUAGE sql AS $$SELECT pg_notify('c', '')::text = ''$$`,
    `${TOTAL} WHERE noisy()`,
  ],
  [
    'a table with policies',
    'CREATE TABLE secured AS TABLE store; ALTER TABLE secured ENABLE ROW LEVEL SECURITY',
    `${TOTAL} WHERE EXISTS (TABLE secured)`,
  ],
  ['a snapshot that lasts', '', `${TOTAL} -- lasting`, '-c default_transaction_isolation=serializable'],
])('a query with %s can be repeated', async (_, before, sql, options = '') => {
  await direct(before);
  const client = await connect(setup.proxy.url, { options });
  for (let i = 0; i < 4; i++) expect(await client.row(sql)).toEqual(RANGE);
});

test('so can one with other parameters', async () => {
  const client = await connect(setup.proxy.url);
  const sql = `${TOTAL} WHERE id >= $1`;
  await warm(() => client.query(sql, [1]));
  expect(await client.row(sql, [3])).toEqual({ total_glb: '100', total_lub: '100', tight: true });
  expect(await client.failure(sql, ['x'])).toMatchObject({ code: '22P02' });
  await warm(() => client.query(sql, [1]));
});

test('a bad hint is an error, however often it comes', async () => {
  const client = await WireClient.open(setup.proxy.url);
  const bad = query(`/* starchase: bounds=neither */ ${TOTAL}`);
  expect(await client.ask(query(TOTAL), bad, bad)).toBe('T D:122,132,t C Z:I E:22023 Z:I E:22023 Z:I');
});
