import { describe, expect, test } from 'vitest';
import { openShop } from './shop.js';

const PRETEND_LARGE = `UPDATE pg_class SET reltuples = 60000, relpages = 1 WHERE oid = 'sales'::regclass`;
const QUERIES = ['SELECT count(*), sum(qty), max(qty) FROM sales'];

/** Keys 1 to 400, of which every fifth has two rows. `key` makes a key's columns of its number `n`. */
async function openSales(key: Record<string, string>, rules?: object) {
  const rows = (numbers: string, qty: number) =>
    `SELECT ${Object.entries(key).map(([name, value]) => `${value} AS ${name}`)}, ${qty} AS qty FROM generate_series(${numbers}) n`;
  const shop = await openShop({
    config: { keys: { sales: Object.keys(key) }, ...(rules && { rules: { sales: rules } }) },
    tables: `CREATE TABLE sales WITH (autovacuum_enabled = false) AS ${rows('1, 400', 1)} UNION ALL ${rows('5, 400, 5', 3)};
      ${PRETEND_LARGE}`,
  });
  const [{ name }] = await shop.run('SELECT name FROM starchase_store.registry');
  const count = async (missed: boolean) =>
    Number((await shop.run(`SELECT count(*) FROM starchase_store.${name}_mismarked(${missed})`))[0].count);
  return {
    ...shop,
    name,
    add: (numbers: string, qty: number) => shop.run(`INSERT INTO sales ${rows(numbers, qty)}`),
    exceptions: async () => ({ missed: await count(true), cleared: await count(false) }),
    isSieved: async () => (await shop.db.rewrite(QUERIES[0])).sql.includes('get_bit'),
  };
}

describe.each([
  ['integers', { id: 'n / 4', line: '(n % 4)::smallint' }],
  ['bigint', { id: 'n * 10000000000' }],
  ['text', { id: `('k' || n)::varchar(9) COLLATE "C"`, region: `'x'::char(3)` }],
  ['uuid', { id: 'md5(n::text)::uuid' }],
  ['numbers in two spellings', { id: 'round(n::numeric, (random() * 3)::int)' }],
  ['dates, and NULLs', { day: `date '2020-01-01' + nullif(n, 10)`, is_open: 'nullif(n % 7 > 0, false)' }],
  ['a key that holds in some rows', { id: 'n' }, { where: 'qty < 9' }],
] as [string, Record<string, string>, object?][])('a key of %s', (_, key, rules) => {
  test('is sieved rightly through writes and refreshes, in saved SQL too', async () => {
    const sales = await openSales(key, rules);
    expect(await sales.isSieved()).toBe(true);
    expect((await sales.exceptions()).missed).toBe(0);
    expect((await sales.exceptions()).cleared).toBeGreaterThan(0);
    const expectSavedRight = await sales.save(QUERIES);
    await expectSavedRight();

    // Among these are keys that the sieve marks by chance, and keys that it does not mark.
    await sales.add('1, 500, 3', 7);
    await sales.add('2, 400, 50', 9);
    await sales.run('DELETE FROM sales WHERE qty = 3 AND random() < 0.5');
    await expectSavedRight();
    await sales.db.refreshStore();
    expect((await sales.exceptions()).missed).toBeGreaterThan(0);
    await expectSavedRight();

    await sales.run('VACUUM FULL sales');
    await expectSavedRight();
  });
});

test('the figures of a sieved table are those that its rows give', async () => {
  const sales = await openSales({ id: 'n' });
  expect((await sales.db.query(QUERIES[0])).rows).toMatchObject([
    { count_glb: '400', sum_glb: '400', sum_lub: '560' },
  ]);
  expect(await sales.status()).toMatchObject({ storedKeys: '80' });
});

test('a refresh makes the sieve anew once it misses many keys', async () => {
  const sales = await openSales({ id: 'n' });
  const expectSavedRight = await sales.save(QUERIES);
  for (const qty of [1, 2]) await sales.add('1001, 3000', qty);
  expect(await sales.db.refreshStore()).toMatchObject([{ action: 'refreshed' }]);
  expect((await sales.exceptions()).missed).toBe(0);
  await expectSavedRight();
});

test('saved SQL stays right if a later build makes no sieve', async () => {
  const sales = await openSales({ id: 'n' });
  const expectSavedRight = await sales.save(QUERIES);
  await sales.run(
    `DELETE FROM starchase_store.${sales.name}_bits; DELETE FROM starchase_store.${sales.name}_errors`,
  );
  await expectSavedRight();
});

test('a key that may not hash alike everywhere has no sieve', async () => {
  const sales = await openSales({ id: 'n::money' });
  expect(await sales.status()).toMatchObject({ answers: 'stored' });
  expect(await sales.isSieved()).toBe(false);
  await sales.expectSameAsLive(QUERIES);
});

test('summaries that a refresh of format 1 has left behind are not read, and the next refresh mends them', async () => {
  const sales = await openSales({ id: 'n' });
  const expectSavedRight = await sales.save(QUERIES);
  await sales.run('UPDATE starchase_store.registry SET refreshed_at = now()');
  expect(await sales.isSieved()).toBe(false);
  await sales.expectSameAsLive(QUERIES);
  await expect(expectSavedRight()).rejects.toMatchObject({
    code: '55000',
    hint: 'Run: starchase store refresh',
  });
  await sales.db.refreshStore();
  await expectSavedRight();
});

test('only those who may read the table read its summaries', async () => {
  const sales = await openSales({ id: 'n' });
  const role = await sales.role();
  await sales.run(`GRANT SELECT ON sales TO ${role}`);
  await sales.db.refreshStore();
  const reader = await sales.session(role);
  const read = (suffix: string) => reader.run(`SELECT FROM starchase_store.${sales.name}_${suffix}`);
  const offered = ['chosen', 'marks', 'listed', 'mismarked(false)', 'exceptions(true)'];
  for (const suffix of offered) expect(await read(suffix), suffix).not.toEqual([]);
  await reader.expectSameAsLive(QUERIES);

  await sales.run(`REVOKE SELECT ON sales FROM ${role}`);
  for (const suffix of [...offered, 'choices', 'bits', 'errors'])
    await expect(read(suffix), suffix).rejects.toMatchObject({ code: '42501' });
});
