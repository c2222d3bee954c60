import { afterAll, beforeAll, expect, test } from 'vitest';
import { connect, type ConfigInput } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase();
  await database.pool.query(`
    create table customer (id int, tier text, since int, until int, live boolean);
    insert into customer values
      (1, 'bronze', 1, 5, false), (1, 'gold', 5, null, true), (2, 'gold', 1, null, true), (2, 'silver', 3, null, true);
    create table sale (id int, customer int, day int, amount int, version int);
    insert into sale values
      (1, 1, 2, 10, 1), (1, 1, 2, 11, 2), (2, 2, 4, 20, 1), (2, 2, 4, 30, 1), (null, 1, 6, 1, 1), (null, 1, 6, 2, 1);
    create table wide (id int, zip int, city text, state text);
    insert into wide values
      (1, 1, 'a', 'x'), (2, 1, 'b', 'y'), (3, 2, null, null), (3, 3, 'c', 'z'), (4, null, 'd', 'x'), (5, null, 'a', null)`);
});
afterAll(() => database.drop());

const open = (rules: ConfigInput['rules'], via = ['customer'], keys = {}) =>
  connect({
    pool: database.pool,
    config: {
      keys: { customer: ['id'], sale: ['id'], ...keys },
      stars: { t: { fact: 'sale', dimensions: [{ table: 'customer', via }] }, w: { fact: 'wide' } },
      rules,
    },
  });

const HISTORY = { customer: { period: { from: 'since', to: 'until' } } };
const CHAIN = {
  wide: {
    dependencies: [
      { key: ['zip'], columns: ['city'] },
      { key: ['city'], columns: ['state'] },
    ],
  },
};

async function chase(db: Awaited<ReturnType<typeof open>>, star: string, ...columns: string[]) {
  const { rows } = await db.chase(star);
  return rows.map((row) => JSON.stringify(columns.map((column) => row[column]))).sort();
}

test('chase shows the candidates that the rules leave', async () => {
  const db = await open({
    sale: { prefer: ['version desc'], null_keys: 'equal' },
    customer: { where: 'live' },
  });
  expect(await chase(db, 't', 'id', 'amount', 'tier')).toEqual([
    '[1,[11],["gold"]]',
    '[2,[20,30],["gold","silver"]]',
    '[null,[1,2],["gold"]]',
  ]);
});

test("chase takes a history as of the fact's date, and lists the stretches without a fact", async () => {
  const db = await open(HISTORY, ['customer', 'day']);
  expect(await chase(db, 't', 'id', 'tier', 'since', 'until')).toEqual([
    '[1,["bronze"],[1],[5]]',
    '[2,["gold","silver"],[3],null]',
    '[null,["gold"],[1],[3]]',
    '[null,["gold"],[5],null]',
    '[null,["gold"],[5],null]',
  ]);
});

test('a star that does not say which version of a history it means is refused', async () => {
  const db = await open(HISTORY);
  const refusal = {
    name: 'StarchaseError',
    code: '0A000',
    hint: expect.stringContaining('via: [customer_id, ordered_on]'),
  };
  await expect(db.chase('t')).rejects.toMatchObject(refusal);
  await expect(db.query('select tier, sum(amount) from t group by 1')).rejects.toMatchObject(refusal);
});

test('chase follows a chain of dependencies, with a key and without', async () => {
  expect(await chase(await open(CHAIN, undefined, { wide: ['id'] }), 'w', 'id', 'city', 'state')).toEqual([
    '[1,["a","b"],["x","y"]]',
    '[2,["a","b"],["x","y"]]',
    '[3,["c"],["z"]]',
    '[4,["d"],["x"]]',
    '[5,["a"],["x"]]',
  ]);
  expect(await chase(await open(CHAIN), 'w', 'id', 'city')).toEqual([
    ...['[[1],["a","b"]]', '[[2],["a","b"]]', '[[3],["c"]]', '[[3],null]', '[[4],["d"]]', '[[5],["a"]]'],
  ]);
});

async function blamed(db: Awaited<ReturnType<typeof open>>, sql: string) {
  const { conflicts } = await db.why(sql);
  return conflicts.map(({ table, key, columns, candidates }) => [table, key, columns, candidates.flat()]);
}

test('why blames only what the rules leave open, by the declared key', async () => {
  const db = await open({ sale: { prefer: ['version desc'], null_keys: 'equal' } });
  expect(await blamed(db, 'select sum(amount) from sale')).toEqual([
    ['sale', ['2'], ['amount'], ['20', '30']],
    ['sale', ['NULL'], ['amount'], ['1', '2']],
  ]);
});

test('why names the stretch of a history, and the key of a dependency', async () => {
  const db = await open({ ...HISTORY, ...CHAIN }, ['customer', 'day']);
  expect(await blamed(db, "select count(*) from t where tier = 'gold'")).toEqual([
    ['customer', ['2', 'from 3'], ['tier'], ['gold', 'silver']],
  ]);
  expect(await blamed(db, "select count(*) from wide where city = 'a'")).toEqual([
    ['wide', ['zip = 1'], ['city'], ['a', 'b']],
  ]);
});
