import { randomBytes } from 'node:crypto';
import { describe as group, expect, onTestFinished, test } from 'vitest';
import { connect as starchase } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { eventually, startProxy } from './support/proxy.js';
import { connect, useProxy, withUrl } from './support/setup.js';
import { CONFIG, PLAIN, RANGE, TOTAL } from './support/warehouse.js';
import {
  bind,
  describe,
  execute,
  FLUSH,
  parse,
  query,
  reportIn,
  run,
  SYNC,
  WireClient,
} from './support/wire.js';

// So long that nothing here is put right by time alone.
const setup = useProxy(['--recheck-after', '3600']);
const open = () => connect(setup.proxy.url);
const direct = (sql: string) => setup.database.pool.query(sql);

group('names resolve as on the connection', () => {
  test('in its database', async () => {
    const other = await createDatabase();
    onTestFinished(() => other.drop());
    await other.pool.query('CREATE TABLE sales AS SELECT 1 AS id, amount FROM generate_series(1, 2) amount');
    expect(await (await open()).row(TOTAL)).toEqual(RANGE);
    const client = await connect(withUrl(setup.proxy.url, { pathname: new URL(other.url).pathname }));
    expect(await client.row(TOTAL)).toEqual({ total_glb: '1', total_lub: '2', tight: true });
  });

  test('by its search_path', async () => {
    await direct(`CREATE SCHEMA reports; CREATE TABLE figures AS SELECT 7::bigint AS total;
      CREATE VIEW reports.figures AS ${TOTAL}`);
    const client = await open();
    const twice = async () => [await client.row('TABLE figures'), await client.row('TABLE figures')];
    expect(await twice()).toEqual([{ total: '7' }, { total: '7' }]);
    await client.query('BEGIN; SET LOCAL search_path = reports, public');
    expect(await twice()).toEqual([RANGE, RANGE]);
    await client.query('COMMIT');
    expect(await twice()).toEqual([{ total: '7' }, { total: '7' }]);
    await client.query("SELECT set_config('search_path', $1, false)", ['reports, public']);
    expect(await twice()).toEqual([RANGE, RANGE]);
  });

  test('and a declared table that is not on it gets a notice, once', async () => {
    for (const client of [await open(), await open()]) {
      await client.query("SET search_path = ''");
      await client.query('SELECT count(*) FROM pg_class');
      expect(client.notices).toEqual([]);
      for (let i = 0; i < 2; i++)
        expect(await client.row(TOTAL.replace('sales', 'public.sales'))).toEqual(PLAIN);
      expect(client.notices.filter(({ message }) => message.includes('no table "sales"'))).toHaveLength(1);
    }
  });

  test('with its temporary tables, which are no one else’s', async () => {
    const [client, other] = [await open(), await open()];
    expect(await client.row(TOTAL)).toEqual(RANGE);
    await client.query('CREATE TEMP TABLE sales AS TABLE sales');
    expect([await client.row(TOTAL), await other.row(TOTAL)]).toEqual([PLAIN, RANGE]);
    await client.query('BEGIN; DROP TABLE sales; CREATE TEMP TABLE sales ON COMMIT DROP AS TABLE sales');
    expect(await client.row(TOTAL)).toEqual(PLAIN);
    await client.query('COMMIT');
    expect(await client.row(TOTAL)).toEqual(RANGE);
  });

  test('with a CTE that shadows a table', async () => {
    expect(await (await open()).row(`WITH sales AS (SELECT 5 AS amount) ${TOTAL}`)).toEqual({ total: '5' });
  });

  test('after DDL on another connection through the proxy, once it commits', async () => {
    const [reader, writer] = [await open(), await open()];
    await direct('CREATE TABLE swapped AS SELECT 7::bigint AS total; CREATE SCHEMA early');
    await reader.query('SET search_path = early, public');
    await writer.query(`BEGIN; /* starchase: answers=off */ CREATE VIEW early.swapped AS ${TOTAL}`);
    expect([await reader.row('TABLE swapped'), await reader.row('TABLE swapped')]).toEqual([
      { total: '7' },
      { total: '7' },
    ]);
    await writer.query('COMMIT');
    expect(await reader.row('TABLE swapped')).toEqual(RANGE);
  });

  test('after a view is made or replaced behind our back', async () => {
    const client = await open();
    expect(await client.failure('TABLE report')).toMatchObject({ code: '42P01' });
    await direct(`CREATE VIEW report AS ${TOTAL}`);
    expect(await client.row('TABLE report')).toEqual(RANGE);
    await direct('CREATE OR REPLACE VIEW report AS SELECT 7::bigint AS total');
    expect([await client.row('TABLE report'), await client.row('TABLE report')]).toEqual([
      { total: '7' },
      { total: '7' },
    ]);
    await direct(`CREATE OR REPLACE VIEW report AS ${TOTAL}`);
    expect(await client.row('TABLE report')).toEqual(RANGE);
  });

  test('after a table becomes a view behind our back, once the time has passed', async () => {
    const proxy = await startProxy(setup.database.url, ['--recheck-after', '0.2']);
    onTestFinished(() => proxy.stop());
    const client = await connect(proxy.url);
    await direct('CREATE TABLE later AS SELECT 7 AS total');
    expect(await client.row('TABLE later')).toEqual({ total: 7 });
    await direct(`DROP TABLE later; CREATE VIEW later AS ${TOTAL}`);
    await eventually(() => client.row('TABLE later')).toEqual(RANGE);
  });

  test('with its own rights, row-level security included', async () => {
    const role = `clerk_${randomBytes(4).toString('hex')}`;
    await direct(`CREATE ROLE ${role} LOGIN PASSWORD 'p'`);
    onTestFinished(
      async () =>
        void (await direct(
          `ALTER TABLE sales DISABLE ROW LEVEL SECURITY; DROP OWNED BY ${role}; DROP ROLE ${role}`,
        )),
    );
    const [owner, clerk] = [
      await open(),
      await connect(withUrl(setup.proxy.url, { username: role, password: 'p' })),
    ];
    expect(await owner.row(TOTAL)).toEqual(RANGE);
    expect(await clerk.failure(TOTAL)).toMatchObject({ code: '42501' });
    await direct(`GRANT SELECT ON sales TO ${role}; ALTER TABLE sales ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON sales TO ${role} USING (store_id = 1)`);
    const own = { total_glb: '22', total_lub: '32', tight: true };
    expect([await clerk.row(TOTAL), await owner.row(TOTAL)]).toEqual([own, RANGE]);
    await owner.query(`SET ROLE ${role}`);
    expect(await owner.row(TOTAL)).toEqual(own);
  });
});

group('what is remembered', () => {
  const counts = async () => ({
    parses: await setup.proxy.metric('starchase_parses_total'),
    inspections: await setup.proxy.metric('starchase_inspections_total'),
  });

  test('a statement that cannot concern us is neither parsed nor held back', async () => {
    const client = await open();
    const work = async (i: number) => {
      await client.query(`/* request ${i} */ SELECT amount, 'text ${i}' FROM sales WHERE id = ${i}`);
      await client.query('SELECT count(*) FROM scratch WHERE n = $1', [i]);
      await client.query({ name: 'one', text: 'SELECT * FROM store WHERE store_id = $1', values: [i] });
      await client.query(
        `BEGIN; SET LOCAL work_mem = 99; UPDATE sales SET amount = ${i} WHERE false; COMMIT`,
      );
    };
    await work(0);
    const before = await counts();
    for (let i = 1; i < 20; i++) await work(i);
    expect(await counts()).toEqual(before);
  });

  test('a repeated analytic query is not parsed again, on any connection, whatever is written', async () => {
    // No other test names this function, so nothing that is remembered of it is about to expire.
    const sql = `${TOTAL} WHERE abs(id) > 0`;
    await (await open()).query(sql);
    const { parses } = await counts();
    await direct('INSERT INTO scratch VALUES (1)');
    expect(await (await open()).row(sql)).toEqual(RANGE);
    expect(await counts()).toMatchObject({ parses });
  });
});

group('a stale rewrite never runs', () => {
  const SUM = 'SELECT sum(n) AS total FROM ledger';
  const [BEFORE, AFTER] = [
    { total_glb: '1', total_lub: '1', tight: true },
    { total_glb: '1', total_lub: '5', tight: true },
  ];
  const BREAK_KEY = 'ALTER TABLE ledger DROP CONSTRAINT ledger_pkey; INSERT INTO ledger VALUES (1, 5)';
  const createLedger = () =>
    direct(
      'DROP TABLE IF EXISTS ledger; CREATE TABLE ledger (id int PRIMARY KEY, n int); INSERT INTO ledger VALUES (1, 1)',
    );
  const ways = {
    'a simple query': SUM,
    'a named statement': { name: 'sum', text: SUM },
    'a cursor': `BEGIN; DECLARE c CURSOR FOR ${SUM}; FETCH c; END`,
    EXECUTE: 'EXECUTE p',
    'a named EXECUTE': { name: 'execute', text: 'EXECUTE p' },
  };

  async function prepare() {
    await createLedger();
    const client = await open();
    await client.query(`PREPARE p AS ${SUM}`);
    return client;
  }

  test.each(Object.entries(ways))('%s, after a unique constraint is dropped', async (_, sql) => {
    const client = await prepare();
    expect([await client.row(sql), await client.row(sql)]).toEqual([BEFORE, BEFORE]);
    await direct(BREAK_KEY);
    expect(await client.row(sql)).toEqual(AFTER);
  });

  test.each(Object.entries(ways))('%s, which waits for the transaction that drops it', async (_, sql) => {
    const [client, loader] = [await prepare(), await connect(setup.database.url)];
    expect(await client.row(sql)).toEqual(BEFORE);
    await loader.query(`BEGIN; ${BREAK_KEY}`);
    const answer = client.row(sql);
    const waiting = "SELECT FROM pg_locks WHERE relation = 'ledger'::regclass AND NOT granted";
    await eventually(() => loader.rows(waiting)).toHaveLength(1);
    await loader.query('COMMIT');
    expect(await answer).toEqual(AFTER);
  });

  test('in the transaction that drops it, and after its rollback', async () => {
    const client = await prepare();
    expect(await client.row(SUM)).toEqual(BEFORE);
    await client.query(`BEGIN; ${BREAK_KEY}`);
    expect(await client.row(SUM)).toEqual(AFTER);
    await client.query('ROLLBACK');
    expect(await client.row(SUM)).toEqual(BEFORE);
  });

  test('where the snapshot is from before a swap of tables', async () => {
    const client = await prepare();
    expect(await client.row(SUM)).toEqual(BEFORE);
    await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
    await direct('CREATE TABLE staging AS SELECT 1 AS id, unnest(ARRAY[1, 5]) AS n');
    await direct('ALTER TABLE ledger RENAME TO swapped_out; ALTER TABLE staging RENAME TO ledger');
    expect(await client.failure(SUM)).toMatchObject({ code: '40001', position: undefined });
    await client.query('ROLLBACK');
    expect([await client.row(SUM), await client.row('EXECUTE p')]).toEqual([AFTER, AFTER]);
    await direct('DROP TABLE swapped_out');
  });

  test('after a swap of schemas, which no lock holds off', async () => {
    await direct(`CREATE SCHEMA live; CREATE TABLE live.ledger (id int PRIMARY KEY, n int);
      CREATE SCHEMA next; CREATE TABLE next.ledger AS SELECT 1 AS id, unnest(ARRAY[1, 5]) AS n`);
    const client = await WireClient.open(setup.proxy.url, {
      search_path: 'live',
      client_min_messages: 'warning',
    });
    await client.send(parse('s', SUM), FLUSH);
    await client.until('1');
    await direct('ALTER SCHEMA live RENAME TO past; ALTER SCHEMA next RENAME TO live');
    // Locking another table makes Postgres notice the swap.
    const lock = parse('', 'DELETE FROM public.scratch');
    expect(await client.ask(lock, bind('', 's'), execute(), SYNC)).toBe('1 E:40001 Z:I');
    expect(await client.ask(bind('', 's'), execute(), SYNC)).toBe('2 D:1,5,t C Z:I');
  });

  test('after a view is replaced twice in one transaction', async () => {
    const client = await open();
    await client.query('BEGIN');
    for (const amount of [1, 2, 3]) {
      await client.query(`CREATE OR REPLACE VIEW scaled AS SELECT amount * ${amount} AS amount FROM sales`);
      const { total_glb } = await client.row('SELECT sum(amount) AS total FROM scaled');
      expect(total_glb).toBe(String(122 * amount));
    }
    await client.query('ROLLBACK');
  });

  test('after a function gets another type, or a column another meaning', async () => {
    const client = await prepare();
    const third = (type: string) =>
      direct(`DROP FUNCTION IF EXISTS third; CREATE FUNCTION third(n int) RETURNS ${type} IMMUTABLE
        LANGUAGE sql AS 'SELECT round(n / 3.0, 1)'`);
    const glb = async () => (await client.row('SELECT sum(third(n)) AS total FROM ledger')).total_glb;
    await third('int');
    expect(await glb()).toBe('0');
    await third('numeric');
    expect(await glb()).toBe('0.3');
    await direct('ALTER TABLE ledger RENAME id TO old; ALTER TABLE ledger ADD id int DEFAULT 1');
    await direct('INSERT INTO ledger (old, n) VALUES (2, 0)');
    expect(await glb()).toBe('0.0');
  });

  test('after the stored m-Chase is made, written to, and dropped', async () => {
    const [client, db] = [await prepare(), await starchase({ config: CONFIG, pool: setup.database.pool })];
    const named = { name: 'total', text: TOTAL };
    await db.createStore();
    const stored = { name: 'stored', text: `${TOTAL} WHERE id > 0` };
    expect([await client.row(named), await client.row(stored)]).toEqual([RANGE, RANGE]);
    expect(JSON.stringify(await client.rows(`EXPLAIN VERBOSE ${stored.text}`))).toContain('starchase_store');

    let isWriting = true;
    const writer = (async () => {
      while (isWriting) await direct('UPDATE sales SET amount = amount');
    })();
    for (let i = 1; i < 6; i++) expect(await client.row(`${TOTAL} WHERE sign(id) > -${i}`)).toEqual(RANGE);
    isWriting = false;
    await writer;
    await db.dropStore();
    expect([await client.row(named), await client.row(stored)]).toEqual([RANGE, RANGE]);
  });

  test('prepared statements follow the settings', async () => {
    const client = await open();
    await client.query(`SET starchase.answers = off; PREPARE p (int) AS ${TOTAL} WHERE id > $1`);
    const named = { name: 'total', text: `${TOTAL} WHERE id > $1`, values: [0] };
    const both = async () => [await client.row(named), await client.row('EXECUTE p (0)')];
    expect(await both()).toEqual([PLAIN, PLAIN]);
    await client.query('RESET starchase.answers');
    expect(await both()).toEqual([RANGE, RANGE]);
    await client.query('SET starchase.bounds = lub');
    await client.query('CREATE TEMP TABLE kept AS EXECUTE p (0)');
    expect(await client.row('TABLE kept')).toEqual({ total: '132' });
    await client.query('SET starchase.answers = off');
    expect(await both()).toEqual([PLAIN, PLAIN]);
  });

  test('a client that relies on the old columns gets the error that makes drivers prepare again', async () => {
    const client = await WireClient.open(setup.proxy.url, { 'starchase.bounds': 'glb' });
    const again = [bind('', 's'), execute(), SYNC];
    await client.exchange(parse('s', TOTAL), describe('Ss'), SYNC);
    expect(await client.ask(run('SET starchase.bounds = lub'), ...again)).toBe('1 2 C 2 D:132 C Z:I');
    await client.exchange(query('SET starchase.bounds = "both"'));
    for (let i = 0; i < 2; i++) {
      const [error] = await client.exchange(...again);
      expect(reportIn(error)).toMatchObject({ C: '0A000', R: 'RevalidateCachedQuery' });
    }
    await client.exchange(query('RESET starchase.bounds'));
    expect(await client.ask(...again)).toBe('2 D:122 C Z:I');
  });

  test('so does one that has prepared an EXECUTE', async () => {
    const client = await WireClient.open(setup.proxy.url, { 'starchase.bounds': 'glb' });
    await client.exchange(query(`PREPARE p AS ${TOTAL}`), parse('s', 'EXECUTE p'), SYNC);
    expect(await client.ask(query('SET starchase.bounds = lub; EXECUTE s'))).toBe('C T D:132 C Z:I');
    expect(await client.ask(bind('', 's'), execute(), SYNC)).toBe('2 D:132 C Z:I');
    await client.exchange(query('SET starchase.bounds = "both"'));
    expect(await client.ask(bind('', 's'), execute(), SYNC)).toBe('E:0A000 Z:I');
    expect(await client.ask(parse('new', 'EXECUTE p'), SYNC, bind('', 'new'), execute(), SYNC)).toBe(
      '1 Z:I 2 D:122,132,t C Z:I',
    );
  });

  test('a failed Parse under its name does not hide it, and DEALLOCATE does not bring it back', async () => {
    const client = await WireClient.open(setup.proxy.url, { 'starchase.bounds': 'glb' });
    await client.exchange(parse('s', TOTAL), SYNC, query('SET starchase.bounds = lub'));
    expect(await client.ask(parse('s', 'SHOW work_mem'), SYNC, bind('', 's'), execute(), SYNC)).toBe(
      'E:42P05 Z:I 2 D:132 C Z:I',
    );
    await client.exchange(query('DEALLOCATE s; RESET starchase.bounds'));
    expect(await client.ask(bind('', 's'), execute(), SYNC)).toBe('E:26000 Z:I');
  });
});
