import { Kysely, sql } from 'kysely';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { connect } from '../../src/index.js';
import { StarchaseDialect } from '../../src/kysely.js';
import { startProxy } from '../proxy/support/proxy.js';
import { connect as open } from '../proxy/support/setup.js';
import { createFolder, runCli } from '../support/cli.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { someoneWaits } from '../support/locks.js';

const config = { keys: { ledger: ['id'] } };
const SUM = 'SELECT sum(n) AS total FROM ledger';
const range = (glb: number, lub: number) => [{ total_glb: String(glb), total_lub: String(lub), tight: true }];

const SWAP = 'ALTER TABLE ledger RENAME TO old; ALTER TABLE staging RENAME TO ledger';
const LOADS = {
  'swaps the table': SWAP,
  'drops the constraint': 'ALTER TABLE ledger DROP CONSTRAINT ledger_pkey; INSERT INTO ledger VALUES (1, 5)',
  'adds a child table':
    'LOCK ledger; CREATE TABLE child () INHERITS (ledger); INSERT INTO child VALUES (1, 5)',
  'gives the key’s name to another column': `ALTER TABLE ledger RENAME id TO serial;
    ALTER TABLE ledger ADD id int DEFAULT 1; INSERT INTO ledger VALUES (2, 5)`,
};

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());
beforeEach(async () => {
  await database.pool.query(`DROP TABLE IF EXISTS ledger, staging, old, saved, plain CASCADE;
    CREATE TABLE ledger (id int PRIMARY KEY, n int); INSERT INTO ledger VALUES (1, 1);
    CREATE TABLE staging (id int, n int); INSERT INTO staging VALUES (1, 1), (1, 5)`);
});

/** The query looks its tables up before the load commits, and runs after. */
async function during<Result>(load: string, query: () => Promise<Result>) {
  const loader = await open(database.url);
  await loader.query(`BEGIN; ${load}`);
  const result = query().catch((error) => error);
  await someoneWaits(database.pool);
  await loader.query('COMMIT');
  return result;
}

describe('a query that waits for a load', () => {
  it.each(Object.entries(LOADS))('is rewritten anew if that %s', async (_, load) => {
    const db = await connect({ config, pool: database.pool });
    expect(await during(load, () => db.query(SUM))).toMatchObject({ rows: range(1, 5) });
  });

  it.each([
    ['is merged', 'TABLE ledger', 'SELECT sum(n) AS total FROM v', []],
    ['needed no bounds', 'TABLE plain', `${SUM} UNION ALL SELECT sum(n) FROM v`, range(1, 1)],
  ])('is rewritten anew if that replaces a view which %s', async (_, view, text, others) => {
    await database.pool.query(`CREATE TABLE plain AS TABLE ledger; CREATE VIEW v AS ${view}`);
    const db = await connect({ config: { keys: { ...config.keys, staging: ['id'] } }, pool: database.pool });
    const result = await during('CREATE OR REPLACE VIEW v AS TABLE staging', () => db.query(text));
    expect(result.rows).toEqual([...others, ...range(1, 5)]);
  });

  it('leaves no failed transaction in a pool', async () => {
    const pool = new pg.Pool({ connectionString: database.url, max: 1 });
    onTestFinished(() => pool.end());
    const db = await connect({ config, pool });
    expect(await during(SWAP, () => db.query(`BEGIN; ${SUM}; COMMIT`))).toMatchObject({ code: '40001' });
    expect((await db.query(SUM)).rows).toEqual(range(1, 5));
  });

  it('saves only the right bounds', async () => {
    const db = await connect({ config, pool: database.pool });
    await during(SWAP, () => db.query(`CREATE TABLE saved AS ${SUM}`));
    expect((await database.pool.query('TABLE saved')).rows).toEqual(range(1, 5));
  });

  it.each([
    ['in a transaction', 'BEGIN', SUM],
    ['in a script, whose other statements must not run twice', '', `SELECT 1; ${SUM}`],
  ])('asks to be run again %s', async (_, before, text) => {
    const db = await connect({ config, pool: await open(database.url) });
    await db.query(before);
    expect(await during(SWAP, () => db.query(text))).toMatchObject({ name: 'StarchaseError', code: '40001' });
  });

  it('and so does a stream', async () => {
    const pool = new pg.Pool({ connectionString: database.url });
    const db = new Kysely<any>({ dialect: new StarchaseDialect({ pool, config }) });
    onTestFinished(() => db.destroy());
    const rows = db
      .selectFrom('ledger')
      .select(sql`sum(n)`.as('total'))
      .stream();
    expect(await during(SWAP, () => rows.next())).toMatchObject({ name: 'StarchaseError', code: '40001' });
  });

  it('and why', async () => {
    const db = await connect({ config, pool: database.pool });
    expect(await during(SWAP, () => db.why(SUM))).toMatchObject({ name: 'StarchaseError', code: '40001' });
  });

  it('and the query command', async () => {
    const folder = createFolder({ 'starchase.yaml': JSON.stringify(config) });
    onTestFinished(folder.remove);
    const result = await during(SWAP, () =>
      runCli(['query', SUM, '--db', database.url], { cwd: folder.path }),
    );
    expect(result).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^error: a table was replaced.*Run it again/s),
    });
  });

  it('goes on in its transaction if the load leaves its premises alone', async () => {
    const db = await connect({ config, pool: await open(database.url) });
    await db.query('BEGIN');
    const load = `TRUNCATE ledger; ALTER TABLE ledger DROP CONSTRAINT ledger_pkey, ADD note text;
      INSERT INTO ledger VALUES (1, 7); ALTER TABLE ledger ADD PRIMARY KEY (id)`;
    expect(await during(load, () => db.query(SUM))).toMatchObject({ rows: range(7, 7) });
  });
});

it('a snapshot from before a swap shows the old catalog, but Postgres reads the new table', async () => {
  const db = await connect({ config, pool: await open(database.url) });
  await db.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  await database.pool.query(SWAP);
  await expect(db.query(SUM)).rejects.toMatchObject({ code: '40001' });
  await db.query('ROLLBACK');
  expect((await db.query(SUM)).rows).toEqual(range(1, 5));
});

describe.each(['the library', 'the proxy'])('%s, with a snapshot from before', (door) => {
  async function after(change: string) {
    await database.pool.query(`ALTER TABLE ledger ADD k int DEFAULT 1; INSERT INTO ledger VALUES (2, 5);
      ALTER TABLE staging ADD k int, ALTER id SET NOT NULL`);
    const proxy = door === 'the proxy' ? await startProxy(database.url, [], config) : undefined;
    onTestFinished(() => proxy?.stop());
    const client = await open(proxy?.url ?? database.url);
    const db: any = proxy ? client : await connect({ config, pool: client });
    await db.query(SUM);
    await db.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
    await database.pool.query(change);
    return db.query(SUM).catch((error: unknown) => error);
  }

  it('a child was added, answers as of then', async () => {
    expect(await after('ALTER TABLE staging INHERIT ledger')).toMatchObject({ rows: range(6, 6) });
  });

  it('the key’s name went to another column, asks to be run again', async () => {
    const rename = 'ALTER TABLE ledger RENAME id TO serial; ALTER TABLE ledger RENAME k TO id';
    expect(await after(rename)).toMatchObject({ code: '40001' });
  });
});

it('a prepared statement whose premises are gone asks to be prepared again', async () => {
  const db = await connect({ config, pool: await open(database.url) });
  await db.query(`PREPARE p AS ${SUM}`);
  await database.pool.query(LOADS['drops the constraint']);
  await expect(db.query('EXECUTE p')).rejects.toMatchObject({
    code: '40001',
    hint: expect.stringContaining('prepare'),
  });
});

it('SQL that is kept holds no OID, so that it survives a restore', async () => {
  const db = await connect({ config, pool: database.pool });
  const { oid } = (await database.pool.query("SELECT 'ledger'::regclass::oid")).rows[0];
  await db.query(`CREATE VIEW report AS ${SUM}`);
  const { definition } = (await database.pool.query("SELECT pg_get_viewdef('report') AS definition")).rows[0];
  for (const text of [definition, (await db.rewrite(SUM)).sql]) expect(text).not.toContain(String(oid));
});
