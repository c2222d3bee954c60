import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { describe as group, expect, onTestFinished, test } from 'vitest';
import { connect as starchase } from '../../src/index.js';
import { someoneWaits } from '../support/locks.js';
import { eventually, startProxy } from './support/proxy.js';
import { connect, useProxy, withUrl } from './support/setup.js';
import { CONFIG, PLAIN, RANGE, TOTAL } from './support/warehouse.js';

// So long that nothing here is put right by time alone.
const setup = useProxy(['--answers', 'chosen', '--bounds', 'none', '--recheck-after', '3600']);
const open = (options?: string) => connect(setup.proxy.url, { options });
const direct = (sql: string) => setup.database.pool.query(sql);

const SALE = 'SELECT amount FROM sales WHERE id = 1 ORDER BY 1';
const [CHOSEN, RAW] = [[{ amount: 10 }], [{ amount: 10 }, { amount: 20 }]];

test.each<[string, any]>([
  ['a simple query', SALE],
  ['parameters', { text: 'SELECT amount FROM sales WHERE id = $1 ORDER BY 1', values: [1] }],
  ['a named statement', { name: 'sale', text: SALE }],
  ['EXECUTE', 'EXECUTE p'],
  ['a cursor', `BEGIN; DECLARE c CURSOR FOR ${SALE}; FETCH ALL c; END`],
])('%s follows the settings, though it needed no rewrite a moment ago', async (_, sql) => {
  const client = await open('-c starchase.answers=consistent -c starchase.bounds=both');
  await client.query(`PREPARE p AS ${SALE}`);
  const twice = async () => [await client.rows(sql), await client.rows(sql)];
  expect(await twice()).toEqual([RAW, RAW]);
  await client.query('SET starchase.answers = chosen');
  expect(await twice()).toEqual([CHOSEN, CHOSEN]);
  await client.query('RESET starchase.answers');
  expect(await twice()).toEqual([RAW, RAW]);
  expect(await client.rows(`/* starchase: answers=chosen */ ${SALE}`)).toEqual(CHOSEN);
});

test('queries that differ in a constant get their own rows', async () => {
  const client = await open();
  const amountOf = async (id: number) =>
    (await client.row(`SELECT amount FROM sales WHERE id = ${id}`)).amount;
  expect([await amountOf(1), await amountOf(2), await amountOf(3)]).toEqual([10, 12, 100]);
});

test('a query on other tables is not held back', async () => {
  const client = await open();
  await client.query('SELECT n FROM scratch WHERE n = 0');
  const before = await setup.proxy.metric('starchase_inspections_total');
  for (let i = 1; i < 5; i++) await client.query(`SELECT n FROM scratch WHERE n = ${i}`);
  expect(await setup.proxy.metric('starchase_inspections_total')).toBe(before);
});

test('writes and locking reads see the raw rows', async () => {
  const client = await open();
  await client.query('BEGIN');
  expect(await client.rows(`${SALE} FOR UPDATE`)).toEqual(RAW);
  expect(await client.rows(SALE)).toEqual(CHOSEN);
  expect((await client.query('INSERT INTO scratch SELECT amount FROM sales')).rowCount).toBe(4);
  expect((await client.query('UPDATE sales SET amount = amount WHERE id = 1')).rowCount).toBe(2);
  expect((await client.query('COPY sales TO STDOUT')).rowCount).toBe(4);
  expect(await client.rows('WITH gone AS (DELETE FROM sales RETURNING 1) TABLE gone')).toHaveLength(4);
  await client.query('ROLLBACK');
});

test.each([
  ['before', false],
  ['while the query waits for it', true],
])('a table whose unique constraint is dropped %s is chosen from at once', async (_, waits) => {
  await direct(`DROP TABLE ledger; CREATE TABLE ledger (id int PRIMARY KEY, n int);
    INSERT INTO ledger VALUES (1, 5)`);
  const [client, loader] = [await open(), await connect(setup.database.url)];
  const ask = () => client.rows('SELECT n FROM ledger');
  expect([await ask(), await ask()]).toEqual([[{ n: 5 }], [{ n: 5 }]]);
  await loader.query(
    'BEGIN; ALTER TABLE ledger DROP CONSTRAINT ledger_pkey; INSERT INTO ledger VALUES (1, 2)',
  );
  const early = waits ? ask() : undefined;
  if (waits) await someoneWaits(setup.database.pool);
  await loader.query('COMMIT');
  expect(await (early ?? ask())).toEqual([{ n: 2 }]);
});

test('a store may be made, written to and dropped meanwhile', async () => {
  const [client, db] = [await open(), await starchase({ config: CONFIG, pool: setup.database.pool })];
  await db.createStore();
  let isWriting = true;
  const writer = (async () => {
    while (isWriting) await direct('UPDATE sales SET amount = amount WHERE id = 3');
  })();
  try {
    for (let i = 1; i < 6; i++) expect(await client.rows(`${SALE} LIMIT ${i}`)).toEqual(CHOSEN);
  } finally {
    isWriting = false;
    await writer;
  }
  await db.dropStore();
  for (let i = 5; i < 7; i++) expect(await client.rows(`${SALE} LIMIT ${i}`)).toEqual(CHOSEN);
});

test('a query that only we can read, grouped by a declared key, can be repeated', async () => {
  const client = await open();
  const sql = 'SELECT amount FROM sales WHERE id = 1 GROUP BY id';
  expect([await client.rows(sql), await client.rows(sql)]).toEqual([CHOSEN, CHOSEN]);
});

test('and one that Postgres could read until a primary key was dropped fails at most once', async () => {
  await direct(`DROP TABLE ledger; CREATE TABLE ledger (id int PRIMARY KEY, n int);
    INSERT INTO ledger VALUES (1, 5)`);
  const client = await open();
  const ask = () => client.rows('SELECT n FROM ledger GROUP BY id');
  await ask();
  await direct('ALTER TABLE ledger DROP CONSTRAINT ledger_pkey; INSERT INTO ledger VALUES (1, 2)');
  await ask().catch(() => undefined);
  expect(await ask()).toEqual([{ n: 2 }]);
});

test('a function that sees the raw rows gets a note at each run', async () => {
  await direct('CREATE FUNCTION sale_count() RETURNS bigint RETURN (SELECT count(*) FROM sales)');
  const client = await open();
  for (let i = 0; i < 3; i++) await client.query('SELECT sale_count()');
  const note = expect.stringContaining('sees its raw rows');
  expect(client.notices.map(({ message }) => message)).toEqual([note, note, note]);
});

test("the library's rewrites are not rewritten again", async () => {
  const db = await starchase({ config: CONFIG, pool: await open() });
  expect((await db.query(TOTAL)).rows).toEqual([RANGE]);
  const joined = `${TOTAL} JOIN store USING (store_id)`;
  const viaStrict = await starchase({
    config: CONFIG,
    pool: await open('-c starchase.answers=consistent -c starchase.bounds=both'),
  });
  for (const each of [db, viaStrict]) {
    const { rows } = await each.query(joined, [], { answers: 'chosen', bounds: 'none' });
    expect(rows).toEqual([{ total: '122' }]);
  }
});

test('bounds = none without chosen stops only the queries that need bounds', async () => {
  const client = await open('-c starchase.answers=possible');
  expect(await client.failure(TOTAL)).toMatchObject({
    code: '22023',
    message: expect.stringContaining('bounds cannot be none'),
  });
  await client.query("SELECT set_config('starchase.answers', 'off', false)");
  expect(await client.row(TOTAL)).toEqual(PLAIN);
});

test("a connection that is set up as pg_dump's sees the raw rows, for that transaction only", async () => {
  const proxy = await startProxy(setup.database.url, ['--answers', 'chosen'], {
    keys: { 'public.sales': ['id'] },
  });
  onTestFinished(() => proxy.stop());
  const client = await connect(proxy.url);
  const ask = () => client.rows(SALE.replace('sales', 'ONLY public.sales'));
  await client.query(
    "SELECT pg_catalog.set_config('search_path', '', false); SET synchronize_seqscans TO off",
  );
  expect(await ask()).toEqual(CHOSEN);
  await client.query('BEGIN; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY');
  expect([await ask(), await ask()]).toEqual([RAW, RAW]);
  await client.query('COMMIT');
  expect(await ask()).toEqual(CHOSEN);
  await client.query('RESET search_path; BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY');
  expect(await ask()).toEqual(CHOSEN);
  await client.query('SET application_name = pg_dump');
  expect(await ask()).toEqual(RAW);
});

group('defaults', () => {
  const warnings = (log: any[]) => log.filter(({ level }) => level === 'warn').map(({ msg }) => msg);

  test("a role's beat the flags, which beat the general ones, and a reload changes them", async () => {
    const role = `Métabase_${randomBytes(4).toString('hex')}`;
    await direct(`CREATE ROLE "${role}" LOGIN PASSWORD 'p' IN ROLE pg_read_all_data`);
    const configWith = (proxy: object) => ({ ...CONFIG, proxy });
    const first = configWith({ answers: 'strong', bounds: 'glb', roles: { [role]: { answers: 'chosen' } } });
    const proxy = await startProxy(setup.database.url, ['--answers', 'consistent'], first);
    onTestFinished(async () => void (await Promise.all([proxy.stop(), direct(`DROP ROLE "${role}"`)])));
    const [anyone, tool] = [
      await connect(proxy.url),
      await connect(withUrl(proxy.url, { username: role, password: 'p' })),
    ];
    const shown = async (client: typeof tool) =>
      (await client.rows('SHOW starchase.answers; SHOW starchase.bounds')).flatMap(Object.values).join();
    expect([await shown(anyone), await shown(tool)]).toEqual(['consistent,glb', 'chosen,glb']);
    const named = { name: 'sale', text: SALE };
    expect([await anyone.rows(named), await tool.rows(named)]).toEqual([RAW, CHOSEN]);
    await anyone.query(`SET ROLE "${role}"`);
    await tool.query('SET starchase.bounds = lub');
    expect([await shown(anyone), await shown(tool)]).toEqual(['consistent,glb', 'chosen,lub']);
    expect(warnings(proxy.log())).toEqual([]);

    const reload = async (config: object, outcome: RegExp) => {
      writeFileSync(proxy.configPath, JSON.stringify(config));
      proxy.child.kill('SIGHUP');
      await eventually(() => proxy.log().at(-1).msg).toMatch(outcome);
    };
    await reload(configWith({ bounds: 'none' }), /^not reloaded/);
    expect(await tool.rows(named)).toEqual(CHOSEN);
    await reload(configWith({ roles: { [role]: { answers: 'off' } } }), /^reloaded/);
    expect([await shown(anyone), await shown(tool)]).toEqual(['consistent,both', 'off,lub']);
    expect(await tool.rows(named)).toEqual(RAW);
  });

  test('without a choice, the proxy warns once about ORMs', async () => {
    const proxy = await startProxy(setup.database.url, ['--bounds', 'glb']);
    onTestFinished(() => proxy.stop());
    expect(await (await connect(proxy.url)).row(TOTAL)).toEqual({ total: '122' });
    await eventually(() => warnings(proxy.log())).toEqual([expect.stringMatching(/ORMs.*answers: chosen/)]);
  });

  test('with none that can work, it does not start', async () => {
    await expect(startProxy(setup.database.url, ['--bounds', 'none'])).rejects.toThrow(
      /bounds cannot be none/,
    );
  });
});
