import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

const QUERY = 'select city, sum(amount) as total from sales join store using (store_id) group by city';
const ANSWER = [{ city: 'Paris', total_glb: '7', total_lub: '107', tight: true }];

let database: TestDatabase;
let db: Awaited<ReturnType<typeof connect>>;

beforeAll(async () => {
  database = await createDatabase();
  await database.pool.query(`
    create table store (store_id, city) as values (1, 'Paris'), (1, 'Lyon'), (2, 'Paris');
    create table sales (id, store_id, amount) as values (1, 1, 100), (2, 2, 7), (2, 2, 7);
    create view unbounded as ${QUERY};
    create view renamed (place, revenue) as select * from unbounded`);
  db = await connect({ config: { keys: { store: ['store_id'], sales: ['id'] } }, pool: database.pool });
});

afterAll(() => database.drop());

const rowsOf = async (sql: string) => (await db.query(sql)).rows;

it.each([
  ['as_table', `create table as_table as ${QUERY}`],
  ['as_view', `create view as_view as ${QUERY}`],
  ['as_materialized', `create materialized view as_materialized as ${QUERY} with data`],
  ['selected_into', QUERY.replace(' from ', ' into selected_into from ')],
])('keeps the ranges in %s, to be read like any table', async (name, statement) => {
  await db.query(statement);
  expect(await rowsOf(`select * from ${name}`)).toEqual(ANSWER);
  expect(await rowsOf(`select sum(total_lub - total_glb) as doubt from ${name} where tight`)).toEqual([
    { doubt: '100' },
  ]);
});

it('bounds a view that aggregates', async () => {
  expect(await rowsOf('select * from unbounded')).toEqual(ANSWER);
  expect(await rowsOf('table renamed')).toEqual([
    { place: 'Paris', revenue_glb: '7', revenue_lub: '107', tight: true },
  ]);
});

it('explains the rewritten query', async () => {
  const [row] = await rowsOf(`explain (analyze, format json) ${QUERY}`);
  // The plain query has a row for Lyon as well.
  expect(row['QUERY PLAN'][0].Plan['Actual Rows']).toBe(1);
});

it('copies the rewritten query', async () => {
  expect((await db.query(`copy (${QUERY}) to stdout`)).rowCount).toBe(1);
});

it('leaves its own output as it is', async () => {
  const { sql } = await db.rewrite(QUERY);
  expect(await db.rewrite(sql)).toMatchObject({ sql, rewritten: false });
});

it('keeps `tight` honest in saved SQL as the data changes', async () => {
  const { sql } = await db.rewrite(
    `select sum(amount) from sales join store using (store_id) where city = 'Paris' or amount = id`,
  );
  const client = await database.pool.connect();
  try {
    await client.query(`begin; delete from store where city = 'Lyon'`);
    expect((await client.query(sql)).rows).toEqual([{ sum_glb: '107', sum_lub: '107', tight: true }]);
    await client.query(`insert into store values (1, 'Lyon'); insert into sales values (3, 1, -100)`);
    const [row] = (await client.query(sql)).rows;
    // The two sales of store 1 cancel out in both repairs.
    expect(row.tight).toBe(row.sum_glb === '7' && row.sum_lub === '7');
  } finally {
    await client.query('rollback');
    client.release();
  }
});
