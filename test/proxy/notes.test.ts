import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { raiseNote } from '../../src/compiler/notices.js';
import { verbatim } from '../../src/compiler/sql/expressions.js';
import { printOperand } from '../../src/compiler/sql/print.js';
import { connect as starchase } from '../../src/index.js';
import { connect, useProxy } from './support/setup.js';
import { CONFIG } from './support/warehouse.js';
import { bind, execute, parse, query, reportIn, run, SYNC, WireClient } from './support/wire.js';

const setup = useProxy();

const NOTE = '2 rows are in doubt';
/** It raises the note once for each of its three rows. */
const NOTED = `SELECT n FROM generate_series(1, 3) n WHERE ${printOperand(raiseNote('%s rows are in doubt', verbatim('2 + 0 * n')))}`;
const clean = (M: string) => ({ S: 'NOTICE', V: 'NOTICE', C: '00000', M, R: 'starchase' });

async function noticesOf(messages: Buffer[], parameters = {}) {
  const client = await WireClient.open(setup.proxy.url, parameters);
  const replies = await client.exchange(...messages);
  expect(replies.filter(({ type }) => type === 'E').map(reportIn)).toEqual([]);
  return replies.filter(({ type }) => type === 'N');
}

const ways = (sql: string): [string, number, Buffer[]][] => [
  ['a simple query', 1, [query(sql)]],
  ['a script', 2, [query(`${sql}; ${sql}`)]],
  ['a pipeline', 2, [run(sql), run(sql), SYNC]],
  ['a portal', 1, [parse('', sql), bind('', ''), execute('', 1), execute('', 0), SYNC]],
  [
    'a named statement',
    2,
    [parse('s', sql), SYNC, bind('', 's'), execute(), SYNC, bind('', 's'), execute(), SYNC],
  ],
  ['EXECUTE', 2, [query(`PREPARE p AS ${sql}`), query('EXECUTE p'), query('EXECUTE p')]],
  ['a cursor', 1, [query(`BEGIN; DECLARE c CURSOR FOR ${sql}`), query('FETCH ALL c')]],
  ['a cursor WITH HOLD', 1, [query(`SELECT 1; DECLARE c CURSOR WITH HOLD FOR ${sql}`), query('FETCH ALL c')]],
  ['COPY', 1, [query(`COPY (${sql}) TO STDOUT`)]],
  ['a view', 1, [query(`CREATE TEMP VIEW noted AS ${sql}`), query('TABLE noted')]],
];

test.each(ways(NOTED))('%s gets a clean notice for each run', async (_, runs, messages) => {
  expect((await noticesOf(messages)).map(reportIn)).toEqual(Array(runs).fill(clean(NOTE)));
});

/** Lyon and Nice are each missing from some repair. */
const DOUBTFUL = 'SELECT city, sum(amount) FROM sales JOIN store USING (store_id) GROUP BY city';
const LEFT_OUT = clean(expect.stringMatching(/\b2\b.*possible|possible.*\b2\b/));

test.each(ways(DOUBTFUL))('%s says how many rows were left out', async (_, runs, messages) => {
  expect((await noticesOf(messages)).map(reportIn)).toEqual(Array(runs).fill(LEFT_OUT));
});

test('also in another encoding and when no row is left, but not when none was left out', async () => {
  const notices = async (sql: string, parameters = {}) =>
    (await noticesOf([query(sql)], parameters)).map(reportIn);
  const where = (condition: string) => DOUBTFUL.replace('GROUP', `WHERE ${condition} GROUP`);
  expect(await notices(DOUBTFUL, { client_encoding: 'LATIN1' })).toEqual([LEFT_OUT]);
  expect(await notices(where('store_id = 2'))).toEqual([LEFT_OUT]);
  expect(await notices(where('store_id = 1'))).toEqual([]);
});

test.each(['consistent', 'chosen'])('saved SQL runs as it is under %s, with its note', async (answers) => {
  const db = await starchase({ config: CONFIG, pool: setup.database.pool });
  const { sql } = await db.rewrite(DOUBTFUL);
  const { rows } = await setup.database.pool.query(sql);
  const client = await connect(setup.proxy.url, { options: `-c starchase.answers=${answers}` });
  await client.query(`CREATE TEMP VIEW saved AS ${sql}`);
  expect([await client.rows(sql), await client.rows('TABLE saved')]).toEqual([rows, rows]);
  expect(client.notices.map(({ message }) => message)).toEqual([LEFT_OUT.M, LEFT_OUT.M]);
});

test('a note keeps the bytes of the client encoding', async () => {
  // In Shift JIS, the second byte of this character is a closing bracket.
  const sql = `SELECT ${printOperand(raiseNote('in %s', verbatim('chr(12478)')))}`;
  const [notice] = await noticesOf([query(sql)], { client_encoding: 'SJIS' });
  expect(notice.body.toString('latin1')).toContain('\0Min \x83\x5d\0');
});

test("Postgres's own notice about a long name is left as it is", async () => {
  const [notice] = await noticesOf([query(`SELECT 1 AS ${'x'.repeat(70)}`)]);
  expect(reportIn(notice)).toMatchObject({ C: '42622', M: expect.stringContaining('will be truncated') });
});

test('a client that wants no notices gets none', async () => {
  const client = await connect(setup.proxy.url, { options: '-c client_min_messages=warning' });
  await client.query(NOTED);
  expect(client.notices).toEqual([]);
});

test.each(['notice', 'warning'])(
  'the library gets its notes through the proxy, at level %s',
  async (level) => {
    const pool = new pg.Pool({
      connectionString: setup.proxy.url,
      options: `-c client_min_messages=${level}`,
    });
    onTestFinished(() => pool.end());
    const db = await starchase({ config: CONFIG, pool });
    expect((await db.query(NOTED)).notes).toEqual([NOTE]);
  },
);
