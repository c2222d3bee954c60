import { writeFileSync } from 'node:fs';
import { Kysely } from 'kysely';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { StarchaseDialect } from '../../src/kysely.js';
import { eventually } from '../proxy/support/proxy.js';
import { connect, useProxy } from '../proxy/support/setup.js';
import { RANGE, TOTAL } from '../proxy/support/warehouse.js';

const setup = useProxy();
const point = (total: string) => ({ total_glb: total, total_lub: total, tight: true });

test('the proxy reloads rules, reports a bad one, and notices when a function of one turns volatile', async () => {
  const { proxy, database } = setup;
  await database.pool.query(
    "CREATE FUNCTION halved(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 / 2'",
  );
  const client = await connect(proxy.url);
  const reloads = () => proxy.log().filter(({ msg }) => /reloaded/.test(msg)).length;
  const reload = async (rules: string) => {
    const count = reloads();
    writeFileSync(proxy.configPath, `keys: { sales: [id] }\nrules: { sales: { ${rules} } }`);
    proxy.child.kill('SIGHUP');
    await eventually(reloads).toBe(count + 1);
  };
  const totals = async () => [await client.row({ name: 'total', text: TOTAL }), await client.row(TOTAL)];

  expect(await totals()).toEqual([RANGE, RANGE]);
  await reload('prefer: [amount desc]');
  expect(await totals()).toEqual([point('132'), point('132')]);
  await reload('unknown: { amount: [N/A] }');
  expect(await client.failure(TOTAL)).toMatchObject({
    code: 'F0000',
    message: expect.stringContaining('line 2'),
  });
  expect(await client.row('SELECT 1 AS one FROM sales LIMIT 1')).toEqual({ one: 1 });
  await reload('prefer: [amount], clean: { amount: halved(amount) }');
  expect(await totals()).toEqual([point('61'), point('61')]);
  await database.pool.query('ALTER FUNCTION halved VOLATILE');
  expect((await client.failure(TOTAL)).message).toContain('the volatile function halved()');
});

test('Kysely gets the rules', async () => {
  const pool = new pg.Pool({ connectionString: setup.database.url });
  const config = { keys: { sales: ['id'] }, rules: { sales: { prefer: ['amount desc'] } } };
  const db = new Kysely<any>({ dialect: new StarchaseDialect({ pool, config }) });
  onTestFinished(() => db.destroy());
  const total = db.selectFrom('sales').select(({ fn }) => fn.sum('amount').as('total'));
  expect(await total.execute()).toEqual([point('132')]);
});
