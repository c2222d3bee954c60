import { beforeAll, describe, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import { useWarehouse } from './warehouse.js';

const star = useWarehouse(`
  create table store (store_id int, city text);
  create table sales (id int, store_id int, amount int);
  insert into store values (1, 'Paris'), (2, null);
  insert into sales values (1, 1, 5), (2, 2, 7)`);

it('gives each grouping set the facts that its own GROUP BY would have', async () => {
  const sql = 'select id, city, sum(amount) from t group by grouping sets (id, city, ()) order by 1, 2';
  expect(await star.lines(sql)).toEqual(['1||5|5|t', '2||7|7|t', '|Paris|5|5|t', '||12|12|t']);
  expect(await star.lines(sql, { answers: 'strong' })).toEqual(['1||5', '2||7', '|Paris|5', '||12']);
});

it.each([
  'select amount from t',
  'select amount from (select * from t) z',
  'with z as (select * from (table t) y) select distinct amount from z',
])('reads only the columns that the outermost query needs: %s', async (sql) => {
  expect(await star.lines(`${sql} order by 1`)).toEqual(['5', '7']);
});

it('drops a conflicting key before its candidates multiply', async () => {
  await star.plain(`create table wide as select 0 as id, n as a, n as b, n as c, n as d from generate_series(1, 1000) n
    union all select 1, 1, 2, 3, 4`);
  const config = { keys: { wide: ['id'] }, stars: { w: { fact: 'wide' } } };
  const db = await connect({ config, pool: star.database.pool });
  expect((await db.query('select * from w')).rows).toEqual([{ id: 1, a: 1, b: 2, c: 3, d: 4 }]);
});

it("compares keys by their type's equality, also where that is not on the search_path", async () => {
  await star.database.pool.query(`create schema hidden; create extension citext schema hidden;
    create table f (id int, code hidden.citext); insert into f values (1, 'A');
    create table d (code hidden.citext, n int); insert into d values ('a', 1), ('A', 2)`);
  const config = {
    keys: { f: ['id'], d: ['code'] },
    stars: { s: { fact: 'f', dimensions: [{ table: 'd', via: ['code'] }] } },
  };
  const db = await connect({ config, pool: star.database.pool });
  for (const from of ['s', 'd']) {
    expect((await db.query(`select max(n) from ${from}`)).rows).toEqual([
      { max_glb: 1, max_lub: 2, tight: true },
    ]);
  }
  // The fact's 'A' and the dimension's 'a' are one key.
  await star.database.pool.query(`update d set code = 'a'`);
  expect((await db.chase('s')).rows).toMatchObject([{ id: 1, n: [1, 2] }]);
  expect((await db.audit({ tables: ['f'] })).tables[0].joins).toMatchObject([{ orphans: 0 }]);
  // A bare = is then text's, for which the key's spelling matters.
  expect((await db.query('select max(n) from f join d using (code)')).rows).toMatchObject([
    { max_glb: null },
  ]);
});

describe('a snowflake', () => {
  const keys = { sale: ['id'], shop: ['shop_id'], town: ['town_id'], land: ['land_id'] };
  const dimensions = [
    { table: 'shop', via: ['shop_id'] },
    { table: 'town', via: ['shop.town_id'] },
    { table: 'land', via: ['town.land_id'] },
  ];
  const open = (some = dimensions) =>
    connect({ config: { keys, stars: { s: { fact: 'sale', dimensions: some } } }, pool: star.database.pool });
  beforeAll(() =>
    star.database.pool.query(`
      create table land (land_id int, land text); insert into land values (1, 'FR'), (2, 'BE'), (3, 'NL');
      create table town (town_id int, land_id int); insert into town values (1, 1), (2, 1), (2, 2), (3, 3);
      create table shop (shop_id int, town_id int); insert into shop values (1, 1), (2, 1), (2, 2), (3, 3), (4, null);
      create table sale (id int, shop_id int, amount int);
      insert into sale values (1, 1, 1), (2, 2, 10), (3, 4, 100), (3, 1, 100)`),
  );

  it.each(['consistent', 'possible', 'strong', 'chosen'] as const)(
    'answers as its joins do: %s',
    async (answers) => {
      const db = await open();
      const joins = 'sale join shop using (shop_id) join town using (town_id) join land using (land_id)';
      const ask = async (from: string) =>
        (await db.query(`select land, sum(amount) from ${from} group by 1 order by 1`, [], { answers })).rows;
      expect(await ask('s')).toEqual(await ask(joins));
      if (answers === 'consistent')
        expect(await ask('s')).toEqual([{ land: 'FR', sum_glb: '1', sum_lub: '111', tight: true }]);
    },
  );

  it('is chased through each dimension, also from a key that has no fact', async () => {
    const { rows } = await (await open()).chase('s');
    expect(rows.map((row) => Object.values(row).join(' | ')).toSorted()).toEqual([
      ' |  |  | 3 | NL | ',
      ' |  | 3 | 3 | NL | ',
      ' | 3 | 3 | 3 | NL | ',
      '1 | 1 | 1 | 1 | FR | 1',
      '2 | 2 | 1,2 | 1,2 | BE,FR | 10',
      '3 | 1,4 | 1 | 1 | FR | 100',
    ]);
  });

  it('has standard queries up to the first hop', async () => {
    const db = await open();
    expect((await db.query('select town_id from s order by 1')).rows).toHaveLength(3);
    await expect(db.query('select id, land from s')).rejects.toThrow('a dimension of a dimension');
  });

  it('says how to go through a dimension', async () => {
    await expect((await open(dimensions.toReversed())).chase('s')).rejects.toMatchObject({
      hint: expect.stringContaining('list that first'),
    });
  });
});
