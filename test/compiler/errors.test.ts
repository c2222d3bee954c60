import { expect, it } from 'vitest';
import { connect, StarchaseError } from '../../src/index.js';
import { SHOP, useWarehouse } from './warehouse.js';

const shop = useWarehouse(`${SHOP};
  create table notes (store_id int, note text);
  create view by_spread as select stddev(amount) from sales;
  create function city_of(int) returns text stable language sql as 'select city from store where store_id = $1'`);

/** The error, with a mark at its position. */
async function failure(sql: string) {
  const error = await shop.db.rewrite(sql).catch((error) => error);
  expect(error).toBeInstanceOf(StarchaseError);
  const marked = error.position ? [...sql].toSpliced(error.position - 1, 0, '▸').join('') : sql;
  return `${marked}\n${error.code} ${error.message}\n${error.hint ?? ''}`;
}

it('says what is wrong, where, and what to do', async () => {
  const statements = [
    "select 'é😀', sum(amount) form sales",
    'select sum(amount) from sale',
    "select 'é😀', sum(amont) from sales",
    'select sum(s.amount) from sales',
    'select store_id, count(*) from sales join store on sales.store_id = store.store_id group by 1',
    'select city, count(*) from t',
    'select count(*) from sales group by 3',
    'explain select count(*) from store where city > 5',
    'select count(*) from t where city > 5',
    'select 1; select count(*) from (select sum(amount / 3.0) as total from sales group by store_id) s group by total',
    'select sum(amount * random()) from sales',
    'select city_of(store_id), sum(amount) from sales group by 1',
    'select city from t order by amount',
    'set search_path = other; select sum(amount) from sales',
  ];
  const failures = [];
  for (const sql of statements) failures.push(await failure(sql));
  await expect(`${failures.join('\n\n')}\n`).toMatchFileSnapshot('errors.txt');
});

it('names the declaration whose key has no such column', async () => {
  const db = await connect({ config: { keys: { sales: ['ident'] } }, pool: shop.database.pool });
  await expect(db.query('select count(*) from sales')).rejects.toMatchObject({
    message: expect.stringMatching(/keys\.sales.*no column "ident"/),
    hint: 'Its columns are id, store_id, amount.',
  });
  expect((await db.query('select id from sales')).rowCount).toBe(4);
});

it('notes a key that was declared for no table', async () => {
  const db = await connect({ config: { keys: { sale: ['id'] } }, pool: shop.database.pool });
  expect((await db.query('select count(*) from sales')).notes).toEqual([
    expect.stringContaining('no table "sale"'),
  ]);
});

it('takes an IN list of 10,000', async () => {
  const list = Array.from({ length: 10_000 }, (_, n) => n + 6).join(', ');
  expect(await shop.lines(`select sum(amount) from sales where amount in (${list})`)).toEqual(['107|113|t']);
});

it.each(['*', 'id, amount'])('takes 900 CTEs that each select %s from the one before', async (list) => {
  const ctes = Array.from({ length: 900 }, (_, n) => `, c${n + 1} as (select ${list} from c${n})`).join('');
  expect(await shop.lines(`with c0 as (table sales)${ctes} select sum(amount) from c900`)).toEqual([
    '112|113|t',
  ]);
});

it('takes 400 levels of nesting', async () => {
  expect(await shop.lines(`select sum(amount${' + 1'.repeat(400)}) from sales`)).toEqual(['1312|1313|t']);
});

it.each([
  ['a long statement', `select count(*) from sales /* ${'x'.repeat(5 * 2 ** 20)} */`, '54000'],
  ['a list of 4 MB', `select count(*) from sales where id in (${Array(2e6).fill(1)})`, '54001'],
  [
    'a list of 3 MB of strings',
    `select count(*) from store where city in (${Array(3e5).fill("'a, b, c'")})`,
    '54001',
  ],
  [
    'a rewrite of over 16 MiB',
    `select ${Array.from({ length: 40 }, (_, n) => `max(x || ${n})`)} from (select city || '${'x'.repeat(5e5)}' as x from store) s`,
    '54000',
  ],
  ['a deep sum', `select sum(amount${' + 1'.repeat(600)}) from sales`, '54001'],
  ['a sum too deep for the parser', `select sum(amount${' + 1'.repeat(50_000)}) from sales`, '54001'],
  ['deep parentheses', `select sum(${'('.repeat(50_000)}1${')'.repeat(50_000)}) from sales`, '54001'],
  ['a cube of 20 columns', `select count(*) from sales group by cube (${Array(20).fill('id')})`, '54001'],
  [
    'a column that doubles in each subquery',
    `select sum(x) from ${'(select x + x as x from '.repeat(40)}(select amount as x from sales) s${') s'.repeat(40)}`,
    '54001',
  ],
  [
    'a table that doubles in each CTE',
    `with c0 as (select id from sales)${Array.from({ length: 40 }, (_, n) => `, c${n + 1} as (select a.id from c${n} a join c${n} b using (id))`).join('')} select count(*) from c40`,
    '54001',
  ],
])('refuses %s, and goes on working', async (_, sql, code) => {
  await expect(shop.db.rewrite(sql)).rejects.toMatchObject({ code });
  expect(await shop.lines('select count(*) from sales')).toEqual(['3|3|t']);
});

it.each([
  ['a long list', `select id from sales where id in (${Array(2e6).fill(1)})`],
  ['a long statement', `select count(*) from notes /* sales ${'x'.repeat(5 * 2 ** 20)} */`],
  ['a deep sum', `select amount${' + 1'.repeat(600)} from "sales" where id is distinct from 1`],
  ['a long union', Array(600).fill('select count(*) from notes').join(' union all ')],
])('passes on %s that needs no bounds, though it is over a limit', async (_, sql) => {
  expect(await shop.db.rewrite(sql)).toMatchObject({ rewritten: false, notes: [] });
});

it('passes on a plain query of a view that is over a limit, and refuses to aggregate it', async () => {
  const deep = `amount${' + 1'.repeat(600)}`;
  await shop.database.pool.query(
    `create view deep as select ${deep} as x from sales; create view deep_total as select sum(${deep}) from sales`,
  );
  expect((await shop.db.query('select * from deep')).rowCount).toBe(4);
  for (const sql of [
    'select sum(x) from deep',
    'table deep_total',
    `select ${deep}, 1 from sales, by_spread`,
  ]) {
    await expect(shop.db.rewrite(sql)).rejects.toThrow(/nested more than/);
  }
  await expect(shop.db.rewrite('table deep', { answers: 'chosen' })).rejects.toThrow(
    /cannot read the view "deep"/,
  );
});

it('refuses a backslash that the server would read in another way', async () => {
  const client = await shop.database.pool.connect();
  const db = await connect({ config: { keys: { store: ['store_id'] } }, pool: client });
  await client.query('set standard_conforming_strings = off');
  const refused = await db
    .query(String.raw`select count(*) from store where city = 'a\b'`)
    .catch((error) => error);
  client.release(true);
  expect(refused).toMatchObject({ code: '0A000', position: 43 });
});
