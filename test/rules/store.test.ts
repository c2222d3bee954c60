import { expect, test } from 'vitest';
import { connect, type RulesInput } from '../../src/index.js';
import { openShop } from '../store/shop.js';

const TABLES = `
  CREATE TYPE mood AS ENUM ('low', 'high');
  CREATE TABLE sales (id text, raw text, qty int, version int, mood mood, at timestamptz);
  INSERT INTO sales VALUES ('1', '1', 10, 1, 'low'), ('1', '1', 20, 2, 'high'), ('2', '2', 5, 1, 'low');
  CREATE FUNCTION doubled(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 2 * $1'`;
const SUM = 'SELECT sum(qty) FROM sales';

const configWith = (rules?: RulesInput) => ({ keys: { sales: ['id'] }, rules: rules && { sales: rules } });

async function openWith(rules?: RulesInput) {
  const shop = await openShop({ config: configWith(rules), tables: TABLES });
  const under = async (other: RulesInput | undefined) => {
    const db = await connect({ config: configWith(other), pool: shop.pool });
    const sum = async () =>
      Object.values((await db.query(SUM)).rows[0])
        .slice(0, 2)
        .map(Number);
    return { db, sum, status: async () => (await db.storeStatus())[0] };
  };
  return { ...shop, under };
}

test('a store is not used under other rules, and a refresh rebuilds it', async () => {
  const shop = await openWith({ prefer: ['version desc'] });
  const saved = (await shop.db.rewrite(SUM)).sql;
  for (const [rules, range] of [
    [{ prefer: ['version'] }, [15, 15]],
    [{ prefer: ['version'], clean: { qty: 'qty + 1' } }, [17, 17]],
    [undefined, [15, 25]],
  ] as const) {
    const { db, sum, status } = await shop.under(rules);
    expect(await status()).toMatchObject({ answers: 'live', reason: expect.stringContaining('other rules') });
    expect(await sum()).toEqual(range);
    expect(await db.refreshStore()).toMatchObject([{ action: 'built' }]);
    expect(await status()).toMatchObject({ answers: 'stored' });
    expect(await sum()).toEqual(range);
  }
  await expect(shop.run(saved)).rejects.toThrow('does not exist');
});

test('a store without rules keeps its name, also under rules that change no candidate', async () => {
  const shop = await openWith();
  expect(await shop.run('SELECT name, repairs FROM starchase_store.registry')).toEqual([
    { name: 'sales_a2714a3597b5', repairs: 'cells' },
  ]);
  const { status } = await shop.under({
    ignore: ['version'],
    dependencies: [{ key: ['raw'], columns: ['mood'] }],
  });
  expect(await status()).toMatchObject({ answers: 'stored' });
});

test('saved SQL sees a write to a column that the key is cleaned from', async () => {
  const shop = await openWith({
    clean: { id: 'lower(raw)', mood: "coalesce(mood, 'low')" },
    prefer: ['mood desc'],
  });
  const expectRight = await shop.save([SUM]);
  for (const write of [
    "UPDATE sales SET raw = '1' WHERE qty = 5",
    "UPDATE sales SET id = NULL, raw = 'A' WHERE qty < 20",
  ]) {
    await shop.run(write);
    await expectRight();
    await shop.db.refreshStore();
    await expectRight();
  }
});

test('no rule makes a write fail, and a refresh gets over a bad row that is gone', async () => {
  const shop = await openWith({ clean: { id: 'raw::int' } });
  await shop.run("INSERT INTO sales (raw) VALUES ('x')");
  await shop.run("DELETE FROM sales WHERE raw = 'x'");
  await shop.db.refreshStore();
  await shop.expectSameAsLive([SUM]);
  expect(await shop.status()).toMatchObject({ answers: 'stored' });
});

test.each<[RulesInput, string]>([
  [{ clean: { qty: 'doubled(qty)' } }, 'live'],
  [{ where: "at < '2024-01-01'" }, 'live'],
  [{ prefer: ['at::date desc'] }, 'live'],
  [{ clean: { raw: "to_char(at, 'YYYY')" } }, 'live'],
  [{ unknown: { at: ['1970-01-01'] } }, 'live'],
  [
    { unknown: { at: ['1970-01-01 00:00+00', 'infinity'] }, where: 'at is null', prefer: ['at desc'] },
    'stored',
  ],
])('a rule that may mean something else later is not stored: %j', async (rules, answers) => {
  expect(await (await openWith(rules)).status()).toMatchObject({ answers });
});
