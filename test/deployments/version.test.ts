import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

const wanted = process.env.TEST_POSTGRES_MAJOR;
let database: TestDatabase;
let major: number;

beforeAll(async () => {
  database = await createDatabase();
  major = parseInt((await database.pool.query('SHOW server_version')).rows[0].server_version);
});

afterAll(() => database?.drop());

it.runIf(wanted)('runs on the version that test:versions reports', () => {
  expect(major).toBe(Number(wanted));
});

it('keeps virtual generated columns right in the store, and stores no table with one in its key', async (test) => {
  test.skip(major < 18, 'They came with Postgres 18.');
  const { pool } = database;
  await pool.query(`
    CREATE TABLE in_key (code int, n int, id int GENERATED ALWAYS AS (code + 1) VIRTUAL);
    CREATE TABLE in_cell (id int, n int, twice int GENERATED ALWAYS AS (n * 2) VIRTUAL)`);
  const db = await connect({ config: { keys: { in_key: ['id'], in_cell: ['id'] } }, pool });
  expect(await db.createStore()).toEqual(
    expect.arrayContaining([
      { table: 'public.in_key', action: 'skipped', detail: expect.stringContaining('virtual generated') },
      expect.objectContaining({ table: 'public.in_cell', action: 'built' }),
    ]),
  );
  await pool.query('INSERT INTO in_key VALUES (1, 1), (1, 2); INSERT INTO in_cell VALUES (1, 1), (1, 2)');
  await db.refreshStore();
  const range = async (sql: string) => Object.values((await db.query(sql)).rows[0]);
  expect(await range('SELECT sum(n) FROM in_key')).toEqual(['1', '2', true]);
  expect(await range('SELECT sum(twice) FROM in_cell')).toEqual(['2', '4', true]);

  // This changes every value, though it writes no row.
  await pool.query('ALTER TABLE in_cell ALTER twice SET EXPRESSION AS (n * 100)');
  expect(await range('SELECT sum(twice) FROM in_cell')).toEqual(['100', '200', true]);
});
