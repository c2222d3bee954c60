import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { raiseNote } from '../../src/compiler/notices.js';
import { connect as starchase } from '../../src/index.js';
import { connect, useProxy } from './support/setup.js';
import { CONFIG } from './support/warehouse.js';
import { bind, execute, parse, query, reportIn, run, SYNC, WireClient } from './support/wire.js';

const setup = useProxy();

const NOTE = '2 rows are in doubt';
/** It raises the note once for each of its three rows. */
const NOTED = `SELECT n FROM generate_series(1, 3) n WHERE ${raiseNote('%s rows are in doubt', '2 + 0 * n')}`;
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

test('a note keeps the bytes of the client encoding', async () => {
  // In Shift JIS, the second byte of this character is a closing bracket.
  const sql = `SELECT ${raiseNote('in %s', 'chr(12478)')}`;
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
