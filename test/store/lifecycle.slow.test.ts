import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { STORE_FORMAT } from '../../src/catalog/stores.js';
import { connect } from '../../src/index.js';
import { createFolder, resultOf, runCli, spawnCli } from '../support/cli.js';
import { someoneWaits } from '../support/locks.js';
import { CONFIG, openShop, QUERIES } from './shop.js';

const CONTENTS = `
  SELECT relname::text FROM pg_class UNION ALL SELECT proname FROM pg_proc UNION ALL SELECT tgname FROM pg_trigger
  UNION ALL SELECT nspname FROM pg_namespace UNION ALL SELECT (xmin, ctid, s)::text FROM sales s ORDER BY 1`;

test('drop removes all that create added, and neither touches a row', async () => {
  const shop = await openShop({ stored: false });
  const before = await shop.run(CONTENTS);
  await Promise.all([shop.db.createStore(), shop.db.createStore()]);
  expect(await shop.status()).toMatchObject({ answers: 'stored', storedKeys: '2', pendingKeys: '0' });
  expect([await shop.db.dropStore(), await shop.db.dropStore()]).toEqual([true, false]);
  expect(await shop.run(CONTENTS)).toEqual(before);
});

test('the store holds candidates as arrays, for conflicting keys only', async () => {
  const shop = await openShop();
  const [{ name }] = await shop.run(
    `SELECT name FROM starchase_store.registry WHERE source = 'public.sales'`,
  );
  expect(await shop.run(`SELECT * FROM starchase_store.${name} ORDER BY id`)).toEqual([
    { id: 1, line: 2, shop_id: 1, 'shop_id[]': null, qty: null, 'qty[]': [5, 60] },
    { id: 4, line: 1, shop_id: null, 'shop_id[]': [1, 2], qty: 20, 'qty[]': null },
  ]);
});

test('a view never depends on the store, and one that was made to is not dropped with it', async () => {
  const shop = await openShop();
  expect((await shop.db.rewrite(QUERIES[0], { live: true })).sql).not.toContain('starchase_store');
  await shop.db.query(`CREATE VIEW ours AS ${QUERIES[0]}`);
  await shop.run(`CREATE VIEW theirs AS ${(await shop.db.rewrite(QUERIES[0])).sql}`);
  await expect(shop.db.dropStore()).rejects.toMatchObject({ detail: expect.stringContaining('theirs') });
  await shop.run('DROP VIEW theirs');
  await shop.db.dropStore();
  expect(await shop.run('TABLE ours')).toEqual((await shop.db.query(QUERIES[0])).rows);
});

test('a dropped table does not need CASCADE, and its stored keys go at the next refresh', async () => {
  const shop = await openShop();
  await shop.run('DROP TABLE sales');
  expect((await shop.status()).reason).toMatch(/dropped/);
  await shop.db.refreshStore();
  expect(await shop.run(`SELECT FROM pg_class WHERE relname ~ '^sales'`)).toEqual([]);
});

test('a failure at any statement of create or refresh leaves answers right', async () => {
  const shop = await openShop({ stored: false, config: { keys: { sales: CONFIG.keys.sales } } });
  const { client } = await shop.session();
  const query = client.query.bind(client) as any;
  let commitsLeft = 0;
  // Only a commit changes what others see, so failing before each one covers every point.
  client.query = ((sql: unknown, ...rest: unknown[]) =>
    sql === 'COMMIT' && commitsLeft-- === 0
      ? Promise.reject(new Error('killed'))
      : query(sql, ...rest)) as any;
  const doomed = await connect({ config: { keys: { sales: CONFIG.keys.sales } }, pool: client });

  for (const [action, leastFailures] of [
    ['createStore', 3],
    ['refreshStore', 1],
  ] as const) {
    let failures = 0;
    for (let finished = false; !finished;) {
      if (action === 'createStore') await shop.db.dropStore();
      commitsLeft = failures;
      finished = await doomed[action]().then(
        Boolean,
        (error) => !(expect(error.message).toBe('killed'), ++failures),
      );
      await shop.run(`INSERT INTO sales VALUES (${failures}, 1, 2, 4)`);
      await shop.expectSameAsLive(QUERIES.slice(2));
    }
    expect(failures).toBeGreaterThanOrEqual(leastFailures);
  }
});

test('create gives way to a long write, and says so', async () => {
  const shop = await openShop({ stored: false });
  const writer = await shop.session();
  await writer.run('BEGIN; INSERT INTO sales VALUES (1, 1, 2, 2)');
  await expect(shop.db.createStore({ lockWait: 0 })).rejects.toThrow(/could not lock public.sales/);
  await shop.db.createStore({
    onProgress: ({ step }) => void (step.startsWith('waiting') && writer.run('COMMIT')),
  });
  expect((await shop.status()).storedKeys).toBe('3');
});

test('a newer format is left alone, and answered live', async () => {
  expect(readdirSync(new URL('../../sql/store', import.meta.url))).toHaveLength(STORE_FORMAT);
  const shop = await openShop();
  await shop.run(`INSERT INTO starchase_store.migrations VALUES (${STORE_FORMAT + 1})`);
  expect((await shop.db.rewrite(QUERIES[0])).sql).not.toContain('starchase_store');
  for (const action of ['createStore', 'refreshStore', 'dropStore'] as const) {
    await expect(shop.db[action]()).rejects.toThrow(/has format/);
  }
});

test("another's schema of our name, and the caller's transaction, are left alone", async () => {
  const shop = await openShop({ stored: false });
  const session = await shop.session();
  await session.run('BEGIN');
  await expect(session.db.createStore()).rejects.toThrow(/inside a transaction/);
  await shop.run('CREATE SCHEMA starchase_store');
  await expect(shop.db.dropStore()).rejects.toThrow(/is not a store/);
  await shop.expectSameAsLive();
});

test('the commands, with a refresh that outlives its connection', async () => {
  const shop = await openShop({ stored: false });
  const folder = createFolder({ 'starchase.json': JSON.stringify(CONFIG) });
  onTestFinished(folder.remove);
  const options = { cwd: folder.path, env: { DATABASE_URL: shop.url } };
  const store = (...args: string[]) => runCli(['store', ...args], options);

  expect(await store('refresh', '--every', '30')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('30s'),
  });
  expect(await store('refresh')).toMatchObject({ code: 1, stderr: expect.stringContaining('store create') });
  expect((await store('create', '--format=csv')).stdout).toContain(
    'public.sales,built,2 keys with several rows',
  );

  const daemon = spawnCli(['store', 'refresh', '--every', '20ms'], options);
  onTestFinished(() => void daemon.kill('SIGKILL'));
  const ended = resultOf(daemon);
  await new Promise((resolve) => daemon.stdout.once('data', resolve));
  const blocker = await shop.session();
  await blocker.run('BEGIN; LOCK starchase_store.migrations IN SHARE MODE');
  await shop.run(
    `SELECT pg_terminate_backend(${await someoneWaits(shop.pool)}); INSERT INTO sales VALUES (1, 1, 2, 2)`,
  );
  await blocker.run('ROLLBACK');
  await expect.poll(async () => (await shop.status()).storedKeys, { timeout: 60_000 }).toBe('3');
  daemon.kill('SIGTERM');
  expect((await ended).stderr).toMatch(/error: terminating connection/);

  expect(JSON.parse((await store('status', '--format=json')).stdout)).toContainEqual(
    expect.objectContaining({ table: 'public.sales', answers: 'stored', stored_keys: 3 }),
  );
  expect(await store('drop')).toMatchObject({ code: 0, stderr: expect.stringContaining('removed') });
});
