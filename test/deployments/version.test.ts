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

it('takes the keywords of newer versions for names', async (test) => {
  test.skip(major > 15, 'They came with Postgres 16 and 17.');
  const { pool } = database;
  await pool.query(`
    CREATE TABLE logins (id int, system_user text, json_table int);
    INSERT INTO logins VALUES (1, 'a', 1), (1, 'a', 5);
    CREATE FUNCTION json_value(int, text, int) RETURNS int IMMUTABLE RETURN $1 + $3;
    CREATE FUNCTION json(int, int) RETURNS int IMMUTABLE RETURN $1 + $2;
    CREATE FUNCTION merge_action(int) RETURNS int IMMUTABLE RETURN $1;
    CREATE VIEW valued AS SELECT system_user, json_value(json_table, '$', 1) AS n FROM logins`);
  const db = await connect({ config: { keys: { logins: ['id'] } }, pool });
  const rows = async (sql: string, answers?: 'chosen') =>
    (await db.query(sql, [], { answers, rowMode: 'array' })).rows;
  expect(await rows('SELECT * FROM valued')).toHaveLength(2);
  expect(await rows('SELECT * FROM valued', 'chosen')).toEqual([['a', 2]]);
  expect(await rows(`SELECT * FROM json_to_record('{}') AS r(format json), logins`)).toHaveLength(2);
  expect(await rows('SELECT SYSTEM_USER, max(json(merge_action(n), 1)) FROM valued GROUP BY 1')).toEqual([
    ['a', 3, 7, true],
  ]);
  await db.query('CREATE TABLE saved AS SELECT system_user, count(*) FROM logins GROUP BY system_user');
  expect(await rows('TABLE saved')).toEqual([['a', '1', '1', true]]);
  expect(await rows('EXPLAIN (FORMAT JSON) SELECT count(system_user) FROM logins')).toHaveLength(1);
  if (major === 14) expect(await rows('SELECT 1from logins')).toHaveLength(2);
});

it('reads those keywords as keywords where the server does', async (test) => {
  test.skip(major < 17, 'JSON_VALUE came with Postgres 17.');
  await database.pool.query(
    `CREATE TABLE docs (id int, doc jsonb); INSERT INTO docs VALUES (1, '1'), (1, '5')`,
  );
  const db = await connect({ config: { keys: { docs: ['id'] } }, pool: database.pool });
  const { rows } = await db.query(`SELECT max(JSON_VALUE(doc, '$' RETURNING int)) FROM docs`);
  expect(rows).toEqual([{ max_glb: 1, max_lub: 5, tight: true }]);
});
