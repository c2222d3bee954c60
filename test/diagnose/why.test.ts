import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/index.js';
import { useDatabase } from './support.js';

const db = useDatabase();
const config = {
  keys: { sales: ['id'], store: ['store_id'] },
  stars: { t: { fact: 'sales', dimensions: [{ table: 'store', via: ['store_id'] }] } },
};
const why = async (sql: string, options = {}, params: unknown[] = [], more = {}) =>
  (await connect({ config: { ...config, ...more }, pool: db.client })).why(sql, params, options);
const ranking = async (...args: Parameters<typeof why>) =>
  (await why(...args)).conflicts.map((c) => `${c.table} ${c.key} ${c.columns}: ${c.widths.join(' ')}`.trim());

const JOINED = 'FROM sales JOIN store USING (store_id)';
const BY_CITY = `SELECT city, sum(amount) AS revenue ${JOINED} GROUP BY city`;

describe('why', () => {
  beforeAll(() =>
    db.load(`
      CREATE TABLE store (store_id int, city text, phone text);
      INSERT INTO store VALUES (1, 'Paris', '1'), (1, 'Lyon', '2'), (2, 'Paris', '3'), (3, 'Paris', '4'), (4, 'Nice', '5'),
        (5, 'Nice', '6'), (5, NULL, '6'), (6, 'Metz', '7'), (6, 'Caen', '7');
      CREATE TABLE sales (id int, store_id int, amount numeric, day date);
      INSERT INTO sales VALUES
        (1, 1, 100, '2025-01-01'), (2, 1, 50, '2025-01-02'),
        (3, 2, 7, '2025-01-03'), (3, 3, 7, '2025-01-03'),
        (4, 2, 20, '2025-01-04'), (4, 4, 20, '2025-01-04'),
        (5, 4, 1.5, '2025-01-05'), (5, 4, 4, '2025-01-08'),
        (6, 5, 30, '2025-01-06')`),
  );

  test("titles each aggregate by the query's alias, and keeps its name for programs", async () => {
    const { aggregates, titles } = await why(`
      SELECT round(avg(amount), 1) AS mean, coalesce(max(amount), 0)::int AS top, sum(amount) / count(*) AS ratio
      FROM sales HAVING min(amount) > 0`);
    expect(titles).toEqual(['mean', 'top', 'ratio_sum', 'ratio_count', 'min(sales.amount)']);
    expect(aggregates.map(({ name }) => name).slice(0, 2)).toEqual([
      'avg(sales.amount)',
      'max(sales.amount)',
    ]);
  });

  test('ranks the conflicts that matter, and no others', async () => {
    const shop = { schema: 'public', table: 'sales' };
    expect(await why(BY_CITY)).toEqual({
      ...{ groupBy: ['city'], aggregates: [{ name: 'revenue', width: '342.5' }], total: 3, notes: [] },
      titles: ['revenue'],
      conflicts: [
        {
          ...{ ...shop, table: 'store', key: ['1'], columns: ['city'], candidates: [['Lyon'], ['Paris']] },
          ...{ groupCount: 2, groups: [['Lyon'], ['Paris']], widths: ['300'], share: '87.6' },
        },
        {
          ...{ ...shop, key: ['4'], columns: ['store_id'], candidates: [['2'], ['4']] },
          ...{ groupCount: 2, groups: [['Nice'], ['Paris']], widths: ['40'], share: '11.7' },
        },
        {
          ...{ ...shop, key: ['5'], columns: ['amount'], candidates: [['1.5'], ['4']] },
          ...{ groupCount: 1, groups: [['Nice']], widths: ['2.5'], share: '0.7' },
        },
      ],
    });
  });

  test.each([
    ['a group by position', BY_CITY, { group: ['Nice'] }, ['sales 4 store_id: 20', 'sales 5 amount: 2.5']],
    ['a group by name', BY_CITY, { group: { city: 'Lyon' } }, ['store 1 city: 150']],
    ['a limit', BY_CITY, { limit: 1 }, ['store 1 city: 300']],
    ['HAVING', `${BY_CITY} HAVING sum(amount) > 100`, {}, ['store 1 city: 300', 'sales 4 store_id: 20']],
    ['LIMIT', `${BY_CITY} ORDER BY city DESC LIMIT 1`, {}, ['store 1 city: 150', 'sales 4 store_id: 20']],
    ["a star's name", `SELECT count(*) FROM t WHERE city = 'Lyon'`, {}, ['store 1 city: 2']],
    ['a filter that all candidates pass', `SELECT count(*) ${JOINED} WHERE city <> 'Rome'`, {}, []],
    ['values below a sure maximum', 'SELECT max(amount) FROM sales', {}, []],
    [
      'min, and dates in days',
      'SELECT min(amount), max(day) FROM sales',
      {},
      ['sales 5 day: 0 2', 'sales 5 amount: 2.5 0'],
    ],
    ['avg', 'SELECT avg(amount) FROM sales WHERE id > 4', {}, ['sales 5 amount: 1.25']],
    ['the parts of an expression', 'SELECT sum(amount) / count(*) FROM sales', {}, ['sales 5 amount: 2.5 0']],
    ['groups that may not exist', 'SELECT DISTINCT city FROM store', {}, ['store 6 city:', 'store 1 city:']],
    ['a table that is read by its key alone', 'SELECT count(*) FROM store', {}, []],
  ])('%s', async (_, sql, options, expected) => {
    expect((await ranking(sql, options)).toSorted()).toEqual(expected.toSorted());
  });

  test('takes parameters, and counts what it does not list', async () => {
    const sql = `SELECT $2::text, sum(amount) ${JOINED} WHERE city = $1`;
    expect(await why(sql, { limit: 0 }, ['Nice', 'x'])).toMatchObject({ total: 2, conflicts: [] });
  });

  test('says the same from the stored m-Chase', async () => {
    const starchase = await connect({ config, pool: db.client });
    const live = await why(BY_CITY);
    await starchase.createStore();
    onTestFinished(async () => void (await starchase.dropStore()));
    expect((await starchase.rewrite(BY_CITY)).sql).toContain('starchase_store');
    expect(await why(BY_CITY)).toEqual(live);
  });

  test('under repairs: rows, a conflict is the rows of a key', async () => {
    const sql = `SELECT city, sum(amount), max(day) ${JOINED} WHERE id > 4 GROUP BY 1`;
    const { conflicts } = await why(sql, {}, [], { repairs: 'rows' });
    expect(conflicts.toReversed().map(({ key, columns, candidates }) => [key, columns, candidates])).toEqual([
      [['5'], ['city'], [['Nice'], [null]]],
      [
        ['5'],
        ['amount', 'day'],
        [
          ['1.5', '2025-01-05'],
          ['4', '2025-01-08'],
        ],
      ],
    ]);
    expect(await ranking(sql, { group: [null] }, [], { repairs: 'rows' })).toEqual(['store 5 city: 30 0']);
  });

  test.each([
    ['SELECT * FROM sales', {}, 'this statement has no ranges to explain'],
    ['DELETE FROM sales', {}, 'this statement has no ranges to explain'],
    ['SELECT city FROM t', {}, 'why cannot explain a query that only lists rows'],
    [BY_CITY, { group: ["Rome' OR 'a' = 'a"] }, 'the answer has no such group'],
    [BY_CITY, { group: { town: 'Nice' } }, 'no grouping column is named "town"'],
    [BY_CITY, { group: ['Nice', '2025'] }, 'a group has 1 value'],
    [BY_CITY, { limit: -1 }, 'limit must be a whole number'],
  ])('refuses %s %j', async (sql, options, message) => {
    await expect(why(sql, options)).rejects.toMatchObject({
      name: 'StarchaseError',
      message: expect.stringContaining(message),
    });
  });
});

describe('why, on awkward data', () => {
  test('keeps numbers exact, and takes our own names as the names of columns', async () => {
    await db.load(`
      CREATE TABLE chase ("a ""key""" bigint, pick numeric, size text, share int[], group_number json);
      INSERT INTO chase VALUES (9007199254740993, 0.00000000000000000001, 'x', '{1}', '{"a": 1}'),
        (9007199254740993, 9007199254740993, 'x', '{2}', '{"a": 2}')`);
    const sql =
      "SELECT size, sum(pick), sum(share[1]), sum((group_number->>'a')::int) FROM chase version GROUP BY 1";
    expect(await ranking(sql, {}, [], { keys: { chase: ['a "key"'] }, stars: {} })).toEqual([
      'chase 9007199254740993 pick: 9007199254740992.99999999999999999999 0 0',
      'chase 9007199254740993 share: 0 1 0',
      'chase 9007199254740993 group_number: 0 0 1',
    ]);
  });

  test('nets a sale against its refund', async () => {
    await db.load(`
      CREATE TABLE store AS VALUES (1, 'Paris'), (1, 'Lyon'); ALTER TABLE store RENAME column1 TO store_id;
      CREATE TABLE sales AS SELECT n AS id, 1 AS store_id, n AS amount FROM unnest('{100, -90}'::int[]) n`);
    expect(await ranking(`SELECT sum(amount) ${JOINED} WHERE column2 = 'Lyon'`)).toEqual([
      'store 1 column2: 10',
    ]);
  });

  test('names a key with a billion versions, and weighs the rest', async () => {
    await db.load(`
      CREATE TABLE sales AS SELECT 0 AS id, n AS a, n AS b, n AS c FROM generate_series(1, 1000) n;
      INSERT INTO sales VALUES (1, 1, 9, 9), (1, 9, 9, 9)`);
    const sql = 'SELECT count(*) FROM sales WHERE a > 5 AND b > 5 AND c > 5';
    expect(await why(sql, {}, [], { keys: { sales: ['id'] }, stars: {} })).toMatchObject({
      conflicts: [{ key: ['1'], columns: ['a'], widths: ['1'] }],
      notes: [expect.stringContaining('key 0 of sales is left out')],
    });
  });
});
