import { once } from 'node:events';
import postgres from 'postgres';
import { expect, onTestFinished, test } from 'vitest';
import { resultOf } from '../support/cli.js';
import { lacks } from './support/programs.js';
import { eventually } from './support/proxy.js';
import { psql, spawnPsql } from './support/psql.js';
import { connect, useProxy } from './support/setup.js';
import { PLAIN, RANGE, REFUSED, TOTAL } from './support/warehouse.js';

const setup = useProxy();
const psqlTest = test.skipIf(lacks('psql'));

psqlTest('psql shows ranges, and points at what is refused', async () => {
  const { stdout, stderr } = await psql(setup.proxy.url, [TOTAL, REFUSED, 'SELECT 1']);
  expect(stdout).toBe('122|132|t\n1\n');
  expect(stderr).toMatch(/^ERROR: .*random.*\nLINE 1: SELECT random.*\n {15}\^\nHINT: /);
});

psqlTest("psql's catalog commands print what they do directly", async () => {
  const commands = ['\\d', '\\d+ sales', '\\dn+', '\\df pg_catalog.sum', '\\dp', '\\dT pg_catalog.int*'];
  const direct = await psql(setup.database.url, commands);
  expect(direct.stdout).toContain('amount|integer');
  expect(await psql(setup.proxy.url, commands)).toEqual(direct);
});

psqlTest('psql copies both ways', async () => {
  const numbers = Array.from({ length: 200_000 }, (_, i) => `${i}\n`).join('');
  const commands = [
    '\\copy scratch from pstdin',
    '\\copy scratch to stdout',
    `\\copy (${TOTAL}) to stdout csv`,
  ];
  const { stdout } = await psql(setup.proxy.url, commands, numbers);
  expect(stdout === `COPY 200000\n${numbers}122,132,t\n`).toBe(true);
});

psqlTest('Ctrl-C in psql cancels the query', async () => {
  const child = spawnPsql(setup.proxy.url, ['SELECT pg_sleep(100)']);
  const sleeping =
    "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()";
  await eventually(async () => (await setup.database.pool.query(sleeping)).rowCount).toBe(1);
  child.kill('SIGINT');
  expect((await resultOf(child)).stderr).toContain('canceling statement due to user request');
});

test('node-postgres gets notifications, also while idle', async () => {
  const client = await connect(setup.proxy.url);
  await client.query('LISTEN loads');
  const notified = once(client, 'notification');
  await setup.database.pool.query("NOTIFY loads, 'done'");
  expect(await notified).toMatchObject([{ channel: 'loads', payload: 'done' }]);
});

test('node-postgres sends parameters whose types Postgres has to infer', async () => {
  const client = await connect(setup.proxy.url);
  const sql = `SELECT city, sum(amount) AS total FROM sales JOIN store USING (store_id)
    WHERE city = ANY ($1) GROUP BY city HAVING sum(amount) > $2 LIMIT $3`;
  expect(await client.rows(sql, [['Paris', 'Lyon'], 5, 10])).toEqual([
    { city: 'Paris', total_glb: '22', total_lub: '32', tight: true },
  ]);
});

test('postgres.js pipelines, reads cursors, and prepares again when the columns change', async () => {
  const sql = postgres(setup.proxy.url, { max: 1 });
  onTestFinished(() => sql.end());
  const total = async () => ({ ...(await sql`SELECT sum(amount) AS total FROM sales WHERE id > ${0}`)[0] });
  expect(await Promise.all(Array.from({ length: 50 }, total))).toEqual(Array(50).fill(RANGE));

  const pages = [];
  for await (const page of sql`SELECT id, max(amount) FROM sales GROUP BY id ORDER BY id`.cursor(2)) {
    pages.push(page.map((row) => row.max_lub));
  }
  expect(pages).toEqual([[20, 12], [100]]);

  await expect(sql.begin((transaction) => transaction.unsafe(REFUSED))).rejects.toMatchObject({
    code: '0A000',
  });
  await sql`SET starchase.answers = off`;
  expect(await total()).toEqual(PLAIN);
});
