import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy } from './support/proxy.js';
import { connect, useProxy, withUrl } from './support/setup.js';
import { PLAIN, RANGE, TOTAL } from './support/warehouse.js';

const setup = useProxy();
const open = (options?: string) => connect(setup.proxy.url, { options });
const [GLB, LUB] = [{ total: '122' }, { total: '132' }];

test('SET, SHOW and RESET', async () => {
  const client = await open();
  const shown = await client.query('SHOW starchase.answers');
  expect(shown).toMatchObject({ command: 'SHOW', rows: [{ 'starchase.answers': 'consistent' }] });
  await client.query('SET starchase.answers = off');
  expect(await client.row(TOTAL)).toEqual(PLAIN);
  expect(await client.row(TOTAL)).toEqual(PLAIN);
  await client.query(`set session "starchase"."answers" to 'Possible'`);
  expect(await client.row({ name: 'show', text: 'show STARCHASE.answers' })).toEqual({
    'starchase.answers': 'possible',
  });
  expect(await client.row(TOTAL)).toEqual({ ...RANGE, certain: true });
  await client.query('RESET starchase.answers');
  expect(await client.row('SHOW starchase.answers')).toEqual({ 'starchase.answers': 'consistent' });
  expect(await client.row(TOTAL)).toEqual(RANGE);
});

test.each([
  ['SET LOCAL', 'BEGIN; SET LOCAL starchase.answers = off', 'COMMIT'],
  ['a rollback', 'BEGIN; SET starchase.answers = off', 'ROLLBACK'],
  ['a savepoint', 'BEGIN; SAVEPOINT s; SET starchase.answers = off', 'ROLLBACK TO s'],
  ['DISCARD ALL', 'SET starchase.answers = off', 'DISCARD ALL'],
  ['RESET ALL', 'SET starchase.answers = off', 'RESET ALL'],
  ['DEFAULT', 'SET starchase.answers = off', 'SET starchase.answers TO DEFAULT'],
  [
    'set_config',
    "SELECT set_config('starchase.answers', 'off', false)",
    "SELECT set_config('starchase.answers', '', false)",
  ],
])('%s ends a setting', async (_, set, end) => {
  const client = await open();
  expect(await client.row(TOTAL)).toEqual(RANGE);
  await client.query(set);
  expect([await client.row(TOTAL), await client.row(TOTAL)]).toEqual([PLAIN, PLAIN]);
  await client.query(end);
  expect(await client.row(TOTAL)).toEqual(RANGE);
});

test('startup options are what RESET returns to', async () => {
  const client = await open('-c starchase.bounds=glb');
  expect(await client.row(TOTAL)).toEqual(GLB);
  await client.query('SET starchase.bounds = lub');
  expect(await client.row(TOTAL)).toEqual(LUB);
  await client.query('RESET starchase.bounds');
  expect(await client.row(TOTAL)).toEqual(GLB);
});

test('a flag gives the default, and ALTER ROLE overrides it', async () => {
  const proxy = await startProxy(setup.database.url, ['--bounds', 'lub']);
  const role = `dashboard_${randomBytes(4).toString('hex')}`;
  const { pool } = setup.database;
  await pool.query(`CREATE ROLE ${role} LOGIN PASSWORD 'p' IN ROLE pg_read_all_data`);
  onTestFinished(async () => void (await Promise.all([proxy.stop(), pool.query(`DROP ROLE ${role}`)])));
  await pool.query(`ALTER ROLE ${role} SET starchase.bounds = glb`);
  const client = await connect(proxy.url);
  expect(await client.row('SHOW starchase.bounds')).toEqual({ 'starchase.bounds': 'lub' });
  expect(await client.row(TOTAL)).toEqual(LUB);
  expect(await (await connect(withUrl(proxy.url, { username: role, password: 'p' }))).row(TOTAL)).toEqual(
    GLB,
  );
});

test('a hint holds for one statement', async () => {
  const client = await open();
  expect(await client.row(`/* starchase: answers=off */ ${TOTAL}`)).toEqual(PLAIN);
  expect(await client.row(`${TOTAL} -- starchase: answers = consistent, bounds = lub`)).toEqual(LUB);
  expect(await client.row(`${TOTAL} WHERE '/* starchase: answers=off */' > ''`)).toEqual(RANGE);
  const results: any = await client.query(`/* starchase: bounds=glb */ ${TOTAL}; ${TOTAL}`);
  expect(results.map((result: any) => result.rows[0])).toEqual([GLB, RANGE]);
  await client.query('SET starchase.answers = off');
  expect(await client.row(TOTAL)).toEqual(PLAIN);
  expect(await client.row(`/* starchase: answers=consistent */ ${TOTAL}`)).toEqual(RANGE);
});

test('duplicates show only with answers = off', async () => {
  const client = await open();
  const duplicates = 'SELECT id FROM sales GROUP BY id HAVING count(*) > 1';
  expect(await client.rows(duplicates)).toEqual([]);
  expect(await client.rows(`/* starchase: answers=off */ ${duplicates}`)).toEqual([{ id: 1 }]);
});

test('bad names and values are errors', async () => {
  const client = await open();
  const hint = 'Available values: both, glb, lub, none.';
  expect(await client.failure('SET starchase.bounds = low')).toMatchObject({ code: '22023', hint });
  expect(await client.failure(`/* starchase: bounds=low */ ${TOTAL}`)).toMatchObject({ code: '22023', hint });
  expect(await client.failure('SET starchase.answer = off')).toMatchObject({ code: '42704' });
  await expect(open('-c starchase.bounds=low')).rejects.toMatchObject({ severity: 'FATAL', code: '22023' });
  expect(await client.row(TOTAL)).toEqual(RANGE);

  await client.query("SELECT set_config('starchase.bounds', 'low', false)");
  expect(await client.failure(TOTAL)).toMatchObject({ code: '22023', hint });
  await client.query("SELECT set_config('starchase.bounds', 'glb', false)");
  expect(await client.row(TOTAL)).toEqual(GLB);
});

test('notes arrive as notices, for every run, unless the client wants none', async () => {
  const client = await open();
  const sql = {
    name: 'noted',
    text: 'SELECT city FROM t WHERE amount > store_id OR city > $1',
    values: ['A'],
  };
  await client.query(sql);
  const count = client.notices.length;
  expect(client.notices[0]).toMatchObject({ severity: 'NOTICE', code: '00000' });
  await client.query(sql);
  expect(client.notices).toHaveLength(2 * count);
  await client.query('SET client_min_messages = warning');
  await client.query(sql);
  expect(client.notices).toHaveLength(2 * count);
});
