import { randomBytes } from 'node:crypto';
import { Kysely } from 'kysely';
import pg from 'pg';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { connect } from '../../src/index.js';
import { StarchaseDialect } from '../../src/kysely.js';
import { createFolder, runCli } from '../support/cli.js';
import { CHOSEN, CONFIG, useDirty } from './warehouse.js';

const it = useDirty();
const [RAW, REPAIRED] = [['12'], ['7']];

beforeEach(() => void it.client.query('BEGIN'));
afterEach(() => it.client.query('ROLLBACK'));

async function ask(sql: string, values: unknown[] = [], db = it.db) {
  const { rows, notes } = await db.query<any>(sql, values, { ...CHOSEN, rowMode: 'array' });
  return { rows: rows.map((row) => row.join()), notes };
}
const exactly = (rows: string[]) => ({ rows, notes: [] });
const raw = (reason: string, rows = RAW) => ({ rows, notes: [expect.stringContaining(reason)] });

test.each([
  'INSERT INTO sales SELECT * FROM sales',
  'UPDATE sales SET amount = (SELECT count(*) FROM sales)',
  'WITH gone AS (DELETE FROM sales RETURNING id) SELECT count(*) FROM gone, sales',
  'SELECT * FROM sales FOR UPDATE',
  'SELECT count(*) FROM (SELECT * FROM sales FOR KEY SHARE) s, store',
  '(SELECT id FROM sales FOR SHARE) UNION SELECT 1',
  'DECLARE c CURSOR FOR SELECT * FROM sales FOR UPDATE',
  'COPY sales TO STDOUT',
  'SELECT * FROM region',
])('is passed on as it is: %s', async (sql) => {
  expect(await it.db.rewrite(sql, { answers: 'chosen' })).toEqual({ sql, rewritten: false, notes: [] });
});

test.each([
  ['DECLARE c SCROLL CURSOR FOR SELECT count(*) FROM sales', 'FETCH c'],
  ['PREPARE p (int) AS SELECT count(*) FROM sales WHERE id > $1', 'EXECUTE p (0)'],
  ['CREATE TABLE kept AS TABLE sales WITH DATA', 'SELECT count(*) FROM kept'],
  ['SELECT * INTO kept FROM sales', 'SELECT count(*) FROM kept'],
  ['CREATE VIEW kept AS SELECT * FROM sales', 'SELECT count(*) FROM kept'],
  [
    'CREATE MATERIALIZED VIEW kept (k) AS SELECT * FROM city_sales RIGHT JOIN sales USING (id, amount)',
    'SELECT count(k) FROM kept',
  ],
  ['CREATE RECURSIVE VIEW kept (id) AS SELECT id FROM sales', 'SELECT count(*) FROM kept'],
])('%s', async (statement, next) => {
  await ask(statement);
  expect(await ask(next)).toEqual(exactly(REPAIRED));
});

test('parameters keep their numbers and types', async () => {
  const sql = 'SELECT id, amount + $2 FROM sales WHERE id = ANY ($1) ORDER BY id LIMIT $3';
  expect(await ask(sql, [[2, 6, 7], 1, 2])).toEqual(exactly(['2,21', '6,9']));
});

test("Postgres's errors point into the user's text", async () => {
  await expect(ask('SELECT 1 FROM sales WHERE amonut > 0')).rejects.toMatchObject({
    code: '42703',
    position: 27,
  });
});

test('a script that changes what its names mean is refused, not run on raw rows', async () => {
  await expect(ask('SET search_path = other; SELECT * FROM sales')).rejects.toMatchObject({ code: '0A000' });
});

test('tables of one name in two schemas', async () => {
  await it.client.query('CREATE SCHEMA old; CREATE TABLE old.sales AS SELECT 6 AS id, 1 AS amount');
  const sql = 'SELECT public.sales.amount, old.sales.amount FROM sales JOIN old.sales USING (id)';
  expect(await ask(sql)).toEqual(exactly(['8,1']));
});

test('a sample is of the chosen rows, and repeatable', async () => {
  await it.client.query('INSERT INTO sales SELECT n / 2 FROM generate_series(200, 2199) n');
  const sql = 'SELECT count(*), count(DISTINCT id) FROM sales TABLESAMPLE BERNOULLI (30) REPEATABLE (1)';
  const { rows } = await ask(sql);
  const [count, keys] = rows[0].split(',').map(Number);
  expect([count === keys, count > 250, count < 350]).toEqual([true, true, true]);
  expect((await ask(sql)).rows).toEqual(rows);
});

test('ONLY leaves the children out', async () => {
  await it.client.query(
    'CREATE TABLE later () INHERITS (sales); INSERT INTO later VALUES (3, 2, NULL, 1), (3, 2, NULL, 1)',
  );
  expect(await ask('SELECT amount FROM sales WHERE id = 3')).toEqual(exactly(['1']));
  expect(await ask('SELECT amount FROM ONLY sales WHERE id = 3')).toEqual(exactly(['7']));
  expect(await ask('SELECT count(*) FROM later')).toEqual(raw('shares rows with "sales"', ['2']));
});

test('a note says what sees the raw rows', async () => {
  await it.client.query(`CREATE FUNCTION sold() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM sales'`);
  expect(await ask('SELECT sold()')).toEqual(raw('sold() reads "sales", and sees its raw rows'));
  expect(await ask('SELECT count(ctid) FROM sales')).toEqual(raw('a system column'));
});

describe('rights', () => {
  async function become(grants: string) {
    const role = `reader_${randomBytes(6).toString('hex')}`;
    await it.client.query(`CREATE ROLE ${role}; ${grants.replaceAll('#', role)}; SET LOCAL ROLE ${role}`);
  }

  test('a role needs only the key and the columns that it reads', async () => {
    await become('GRANT SELECT (id, amount) ON sales TO #');
    expect(await ask('SELECT count(amount) FROM sales')).toEqual(exactly(REPAIRED));
    await expect(ask('SELECT day FROM sales')).rejects.toMatchObject({ code: '42501' });
  });

  test('without the key it gets the raw rows, with a note', async () => {
    await become('GRANT SELECT (amount) ON sales TO #');
    expect(await ask('SELECT count(*) FROM sales')).toEqual(raw('the choice depends on "id"'));
  });

  test('a view is not opened for a role that may not read it', async () => {
    await become('GRANT SELECT ON sales, store TO #');
    await expect(ask('TABLE city_sales')).rejects.toMatchObject({ code: '42501' });
  });

  test('a view of tables that the role may not read is run as it is, with a note', async () => {
    await it.client.query('CREATE VIEW listed AS TABLE sales');
    await become('GRANT SELECT ON listed TO #');
    expect(await ask('SELECT count(*) FROM listed')).toEqual(raw('this role may not read "sales"'));
    const db = await connect({ config: { keys: { listed: ['id'] } }, pool: it.client });
    expect(await ask('SELECT count(*) FROM listed', [], db)).toEqual(exactly(REPAIRED));
  });

  test('the choice is among the rows that a policy shows', async () => {
    await it.client
      .query(`ALTER TABLE sales ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON sales USING (amount <> 8);
      CREATE VIEW owned AS TABLE sales`);
    await become('GRANT SELECT ON sales, owned TO #');
    expect(await ask('SELECT amount FROM sales WHERE id = 6')).toEqual(exactly(['3']));
    expect(await ask('SELECT count(*) FROM owned')).toEqual(raw('"sales" has row-level security'));
  });
});

test("Kysely's rows have the columns that it infers", async () => {
  const pool = new pg.Pool({ connectionString: it.url });
  const db = new Kysely<{ sales: { id: number; amount: number } }>({
    dialect: new StarchaseDialect({ pool, config: CONFIG, answers: 'chosen' }),
  });
  const sixth = db.selectFrom('sales').where('id', '=', 6);
  const rows = await sixth.select('amount').execute();
  const totals = await sixth.select(({ fn }) => fn.max('amount').as('most')).execute();
  await db.destroy();
  expect(rows).toEqual([{ amount: 8 }]);
  expect(totals).toEqual([{ most: 8, most_glb: 3, most_lub: 8, tight: true, certain: true }]);
});

test('what `rewrite` prints is a staging model, and `query` runs COPY', async () => {
  const folder = createFolder({ 'starchase.yaml': JSON.stringify(CONFIG) });
  const run = (...args: string[]) =>
    runCli([...args, '--answers', 'chosen', '--db', it.url], { cwd: folder.path });
  const { stdout: model } = await run('rewrite', 'SELECT * FROM sales');
  const copied = await run('query', 'COPY (SELECT id, amount FROM sales WHERE id = 6) TO STDOUT');
  folder.remove();
  expect(copied.stdout).toBe('6\t8\n');

  await it.client.query(`CREATE VIEW staged AS ${model}`);
  for (const answers of ['off', 'consistent', 'chosen'] as const) {
    expect((await it.db.query('SELECT count(*) FROM staged', [], { answers })).rows).toEqual([
      { count: '7' },
    ]);
  }
});
