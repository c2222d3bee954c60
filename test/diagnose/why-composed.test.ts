import { beforeAll, expect, test } from 'vitest';
import { connect } from '../../src/index.js';
import { useDatabase } from './support.js';

const db = useDatabase();
const keys = { sales: ['id'], store: ['store_id'], target: ['city'] };
const why = async (sql: string, options = {}) =>
  (await connect({ config: { keys }, pool: db.client })).why(sql, [], options);

/** Each conflict has two candidates. `tables` gives the repair that picks the second where `picks` has a bit. */
const CONFLICTS = ['store 1 city', 'store 2 phone', 'sales 3 store_id', 'sales 4 amount', 'target Nice goal'];
function tables(picks: number) {
  const [city, phone, store, amount, goal] = CONFLICTS.map((_, bit) => (picks >> bit) & 1);
  const from = (rows: string, columns: string) => `SELECT * FROM (VALUES ${rows}) v (${columns})`;
  return {
    store: from(
      `(1, '${city ? 'Lyon' : 'Paris'}', 0), (2, 'Paris', ${phone}), (3, 'Nice', 0)`,
      'store_id, city, phone',
    ),
    sales: from(
      `(1, 1, 100), (2, 2, 50), (3, ${2 + store}, 7), (4, 3, ${20 + 60 * amount})`,
      'id, store_id, amount',
    ),
    target: from(`('Paris', 60), ('Nice', ${10 + 40 * goal})`, 'city, goal'),
  };
}
const ALL = 2 ** CONFLICTS.length - 1;

beforeAll(() =>
  db.load(
    Object.keys(keys)
      .map((name) => `CREATE TABLE ${name} AS ${tables(0)[name]} UNION ${tables(ALL)[name]}`)
      .join(';'),
  ),
);

/** The conflicts whose candidate alone changes the result in some repair. */
async function causesOf(sql: string) {
  const results = Array.from({ length: ALL + 1 }, (_, picks) => {
    const repair = Object.entries(tables(picks)).map(([name, rows]) => `${name} AS (${rows})`);
    return `(WITH ${repair} SELECT array_agg(q::text ORDER BY q::text)::text FROM (${sql}) q)`;
  });
  const [row] = (await db.client.query({ text: `SELECT ${results}`, rowMode: 'array' })).rows;
  return CONFLICTS.filter((_, bit) => row.some((result, picks) => result !== row[picks ^ (1 << bit)]));
}

const JOINED = 'FROM sales JOIN store USING (store_id)';
const BY_CITY = `SELECT city, sum(amount) AS revenue ${JOINED} GROUP BY city`;
const MISSED = `SELECT city, revenue - goal AS gap FROM (${BY_CITY}) r JOIN (SELECT city, max(goal) AS goal FROM target GROUP BY city) t USING (city)`;

test.each([
  `SELECT city, sum(amount) * 1.0 / sum(sum(amount)) OVER () AS share ${JOINED} GROUP BY city`,
  `SELECT city, rank() OVER (ORDER BY revenue) FROM (${BY_CITY}) r`,
  `SELECT avg(revenue) FROM (${BY_CITY}) r`,
  `SELECT sum(revenue) FROM (${BY_CITY} ORDER BY 2 DESC LIMIT 1) r`,
  `${BY_CITY} UNION ALL SELECT city, sum(goal) FROM target GROUP BY city`,
  MISSED,
  'SELECT stddev(amount) FROM sales',
  'SELECT count(*) FROM sales, target WHERE amount > goal',
  'SELECT count(*) FROM store s WHERE EXISTS (SELECT FROM sales WHERE store_id = s.store_id AND amount > 60)',
  'SELECT id, amount FROM sales WHERE amount > (SELECT avg(goal) FROM target)',
])('lists every cause, and no conflict that the query does not read: %s', async (sql) => {
  const listed = (await why(sql)).conflicts.map(({ table, key, columns }) => `${table} ${key} ${columns}`);
  const causes = await causesOf(sql);
  expect(causes).not.toEqual([]);
  expect(listed).toEqual(expect.arrayContaining(causes));
  expect(listed).not.toContain('store 2 phone');
});

test('gives the figures block by block, and says so', async () => {
  const { aggregates, groupBy, conflicts, notes } = await why(MISSED, { group: { city: 'Nice' } });
  expect({ aggregates, groupBy, notes }).toEqual({
    aggregates: [
      { name: 'revenue', width: '67' },
      { name: 'goal', width: '40' },
    ],
    groupBy: ['city'],
    notes: [expect.stringContaining('this query is composed')],
  });
  expect(conflicts.map(({ table, key, widths }) => [`${table} ${key}`, ...widths])).toEqual([
    ['target Nice', '', '40'],
    ['sales 4', '60', ''],
    ['sales 3', '7', ''],
  ]);
});

test('ranks the values of a column by the final ranges', async () => {
  const { aggregates, by } = await why(MISSED, { by: 'goal' });
  expect(aggregates.map(({ name }) => name)).toEqual(['gap']);
  expect(by!.values.map(({ value, widths }) => `${value}: ${widths}`)).toEqual(['10: 40', '50: 40']);
});
