import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { someoneWaits } from '../support/locks.js';
import { CONFIG, openShop } from './shop.js';

test('every kind of write is seen, before and after a refresh', async () => {
  const shop = await openShop();
  const checkSaved = await shop.save();
  const [{ version }] = await shop.run(`SELECT current_setting('server_version_num')::int AS version`);
  const merge = `MERGE INTO sales s USING (VALUES (1, 1), (5, 1), (9, 9), (9, 9)) v(id, line) ON (s.id, s.line) = (v.id, v.line)
    WHEN MATCHED AND s.id = 1 THEN UPDATE SET id = 3 WHEN MATCHED THEN DELETE
    WHEN NOT MATCHED THEN INSERT VALUES (v.id, v.line, 1, 9)`;
  const writes = [
    'INSERT INTO sales VALUES (2, 1, 1, 4), (NULL, 1, 1, 8), (NULL, 1, 1, 9)',
    'INSERT INTO large_sales (id, line, shop_id, qty) VALUES (3, 1, 3, 55)',
    'UPDATE sales SET qty = 6 WHERE qty = 60',
    'UPDATE small_sales SET id = 7 WHERE id = 4 AND shop_id = 2',
    `DELETE FROM shop WHERE shop_id = 3 AND city = 'Lyon'`,
    `COPY sales (id, line, shop_id, qty) FROM PROGRAM 'echo 7,1,1,80' (FORMAT csv)`,
    'WITH gone AS (DELETE FROM large_sales WHERE id = 7 RETURNING *) INSERT INTO sales SELECT 1, 1, 2, qty FROM gone',
    'BEGIN; SET LOCAL session_replication_role = replica; UPDATE sales SET id = 5 WHERE qty = 80; COMMIT',
    ...(version >= 150000 ? [merge] : []),
  ];
  for (const write of writes) {
    await shop.run(write);
    await checkSaved();
    const changes = await shop.db.refreshStore();
    expect(changes.map(({ action }) => action).sort(), write).toEqual(['refreshed', 'unchanged']);
    await checkSaved();
  }
  expect(await shop.status()).toMatchObject({ answers: 'stored', pendingKeys: '0' });
});

test('two writers of one key wait neither for each other nor for a refresh', async () => {
  const shop = await openShop();
  const [first, second, blocker] = [await shop.session(), await shop.session(), await shop.session()];
  await shop.run('INSERT INTO sales VALUES (4, 1, 3, 1)');
  // Stops the refresh at its last statement for sales, when it holds all its locks.
  await blocker.run(`BEGIN; SELECT FROM starchase_store.registry WHERE source = 'public.sales' FOR UPDATE`);
  const refresh = shop.db.refreshStore();
  await someoneWaits(shop.pool);

  await first.run(`SET lock_timeout = '1ms'; BEGIN; INSERT INTO sales VALUES (8, 1, 1, 1)`);
  await second.run(`SET lock_timeout = '1ms'; INSERT INTO sales VALUES (8, 1, 1, 2), (4, 1, 1, 2)`);
  await blocker.run('ROLLBACK');
  await refresh;
  await first.run('COMMIT');

  expect(await shop.status()).toMatchObject({ answers: 'stored', pendingKeys: '3' });
  await shop.expectSameAsLive();
});

test('a large backlog is answered live, and a refresh rebuilds it without waiting for writers', async () => {
  const shop = await openShop();
  const checkSaved = await shop.save();
  await shop.run('INSERT INTO sales SELECT n / 2, 9, n % 3 + 1, n % 90 FROM generate_series(1, 10500) n');
  expect((await shop.status()).reason).toMatch(/too many keys/);
  await checkSaved();

  const writer = await shop.session();
  await writer.run('BEGIN; INSERT INTO sales VALUES (1, 1, 2, 2)');
  expect(await shop.db.refreshStore({ lockWait: 0 })).toContainEqual(
    expect.objectContaining({ action: 'built' }),
  );
  await writer.run('COMMIT');
  await checkSaved();
});

describe.each(['cells', 'rows'])('random concurrent writes, repairs: %s', (repairs) => {
  const value = (max: number) => fc.option(fc.integer({ min: 1, max }), { freq: 8 }).map(String);
  const table = fc.constantFrom('sales', 'sales', 'small_sales');
  const write = fc.oneof(
    fc
      .tuple(value(6), value(2), value(4), value(99), value(3))
      .map(
        ([id, line, shop, qty, tags]) =>
          `INSERT INTO sales VALUES (${id}, ${line}, ${shop}, ${qty}, string_to_array(repeat('a', ${tags}), NULL))`,
      ),
    fc
      .tuple(table, fc.constantFrom('id', 'line', 'shop_id', 'qty'), value(4), value(6), value(2))
      .map(
        ([table, column, to, id, odd]) =>
          `UPDATE ${table} SET ${column} = ${to} WHERE id = ${id} AND qty % 2 < ${odd}`,
      ),
    fc
      .tuple(table, value(6), value(3))
      .map(([table, id, shop]) => `DELETE FROM ${table} WHERE id = ${id} AND shop_id = ${shop}`),
    fc
      .tuple(value(4), fc.constantFrom('Paris', 'Lyon'))
      .map(([id, city]) => `INSERT INTO shop VALUES (${id}, '${city}')`),
    value(4).map((id) => `DELETE FROM shop WHERE shop_id = ${id} AND city = 'Lyon'`),
  );
  const transaction = fc.record({
    isolation: fc.constantFrom('READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'),
    writes: fc.array(
      fc.oneof(
        { arbitrary: write, weight: 40 },
        { arbitrary: fc.constant('TRUNCATE large_sales'), weight: 1 },
      ),
      {
        minLength: 1,
        maxLength: 4,
      },
    ),
    end: fc.constantFrom('COMMIT', 'COMMIT', 'COMMIT', 'ROLLBACK'),
  });
  // Serialization failure, deadlock, and a row that does not belong in its partition.
  const EXPECTED = ['40001', '40P01', '23514'];
  const tolerate = (error: any) => (EXPECTED.includes(error.code) ? undefined : Promise.reject(error));

  test.for([false, true])(
    'stored answers equal live ones in every snapshot, sieved: %s',
    async (isSieved) => {
      const shop = await openShop({ config: { ...CONFIG, repairs } });
      if (isSieved)
        await shop.run(`UPDATE pg_class SET reltuples = 60000, relpages = 1 WHERE relname = 'small_sales'`);
      expect((await shop.db.rewrite('SELECT count(*) FROM sales')).sql.includes('sales_sieve')).toBe(
        isSieved,
      );
      const [reader, refresher] = [await shop.session(), await shop.session()];
      const writers = [await shop.session(), await shop.session(), await shop.session()];
      const checkSaved = await reader.save();
      const seen = { snapshots: 0, refreshes: 0 };

      const scripts = fc.array(fc.array(transaction, { minLength: 2, maxLength: 8 }), {
        minLength: 3,
        maxLength: 3,
      });
      const property = fc.asyncProperty(scripts, async (scripts) => {
        let writing = true;
        const writes = Promise.all(
          scripts.map(async (script, index) => {
            const { run } = writers[index];
            for (const { isolation, writes, end } of script) {
              await run(`BEGIN ISOLATION LEVEL ${isolation}; SET LOCAL deadlock_timeout = '50ms'`);
              await (async () => {
                for (const sql of [...writes, end]) await run(sql);
              })().catch((error) => run('ROLLBACK').then(() => tolerate(error)));
            }
          }),
        ).finally(() => (writing = false));
        const read = async () => {
          await reader.run('BEGIN ISOLATION LEVEL REPEATABLE READ');
          await checkSaved().then(() => seen.snapshots++, tolerate);
          await reader.run('ROLLBACK');
        };
        const refresh = () => refresher.db.refreshStore().then(() => seen.refreshes++, tolerate);
        const repeat = async (step: () => Promise<unknown>) => {
          do await step();
          while (writing);
        };
        await Promise.all([writes, repeat(read), repeat(refresh)]);
        await checkSaved();
      });
      await fc.assert(property, { seed: 5, numRuns: 15, endOnFailure: true });
      expect(Math.min(seen.snapshots, seen.refreshes)).toBeGreaterThan(5);
    },
  );
});
