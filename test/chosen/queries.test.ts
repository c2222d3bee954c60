import { expect, test } from 'vitest';
import { CHOSEN, useClean, useDirty } from './warehouse.js';

const [dirty, clean] = [useDirty(), useClean()];

const QUERIES = [
  'SELECT * FROM store',
  'TABLE sales',
  '(TABLE ONLY sales) UNION ALL TABLE public.sales * ORDER BY 1',
  'SELECT count(*) FROM ONLY (sales) s',
  'SELECT FROM sales',
  'SELECT * FROM sales WHERE 100 / (amount - 25) < 0',
  'SELECT size FROM sales s JOIN store t ON s.store_id = t.store_id AND 1 / (size - 30) < 0',
  'SELECT * FROM (SELECT id, 100 / (a - 25) AS b FROM (SELECT id, amount AS a FROM sales) p) q WHERE b < 0',
  'SELECT id FROM city_sales WHERE 100 / (amount - 25) < 0 UNION SELECT 0',
  'SELECT id FROM"sales"WHERE amount>5',
  `SELECT 'é€', amount /* FROM sales */ FROM U&"s!0061les" UESCAPE '!' -- sales`,
  `SELECT 'a\n  b', count(*) FROM sales;`,
  `SELECT '\x1b', count(*) FROM sales`,
  'SELECT a, b, amount FROM sales AS s (a, b)',
  'SELECT public.sales.id, public.store.* FROM public.sales JOIN store ON store.store_id = public.sales.store_id',
  'SELECT (SELECT public.sales.amount FROM region AS sales LIMIT 1), sales.id FROM sales',
  'SELECT * FROM sales NATURAL JOIN store',
  'SELECT count(*) FROM sales NATURAL JOIN store',
  'SELECT j.city, amount FROM (sales FULL JOIN store USING (store_id)) AS j',
  'SELECT d, e FROM (sales JOIN store USING (store_id)) AS j (a, b, c, d, e)',
  'SELECT u.store_id, size FROM sales JOIN store USING (store_id) AS u',
  'SELECT store, row_to_json(store), to_jsonb(store.*), label(store), store.label, (store).city FROM store',
  'SELECT id, t, t IS NULL, pg_typeof(t) FROM sales s LEFT JOIN store t USING (store_id)',
  'SELECT ROW(s.*, 1), (s).* FROM sales s',
  'SELECT s, count(s), count(s.*) FROM sales s GROUP BY s ORDER BY s',
  'SELECT city FROM store city',
  'SELECT amount AS s FROM sales s ORDER BY s, id',
  'SELECT json_agg(q ORDER BY id) FROM (SELECT * FROM sales) q',
  'SELECT id, sum(amount) OVER w, rank() OVER (ORDER BY day) FROM sales WINDOW w AS (ORDER BY id)',
  'SELECT DISTINCT ON (day) id FROM sales ORDER BY day, amount DESC',
  'SELECT product(amount), percentile_disc(0.5) WITHIN GROUP (ORDER BY amount) FROM sales',
  'SELECT city, best FROM store t, LATERAL (SELECT max(amount) AS best FROM sales WHERE store_id = t.store_id) b',
  'SELECT city, n FROM store, generate_series(1, size::int / 10) n',
  'SELECT city FROM store WHERE EXISTS (SELECT FROM sales WHERE amount > size)',
  'SELECT (SELECT count(*) FROM (SELECT 1 AS x) q WHERE amount > x) FROM sales',
  'SELECT (SELECT y FROM (SELECT 1 AS amount) a, (SELECT amount AS y) b) FROM sales',
  'VALUES ((SELECT count(*) FROM sales))',
  'SELECT 1 FROM region LIMIT (SELECT count(*) - 5 FROM sales)',
  `WITH RECURSIVE walk(id, total) AS (
     SELECT id, amount FROM sales WHERE id = 1
     UNION ALL SELECT s.id, total + amount FROM walk JOIN sales s ON s.id = walk.id + 1
   ) TABLE walk`,
  'WITH sales AS (SELECT * FROM sales WHERE id < 3) SELECT * FROM sales',
  'WITH sales AS (SELECT 1), region AS (SELECT 2) SELECT * FROM regional',
  'SELECT public.city_totals.town, city_totals FROM city_totals',
  'SELECT a, total FROM city_totals t (a)',
  'SELECT store_id FROM sales EXCEPT ALL SELECT store_id FROM store',
  'SELECT city, day, sum(amount), grouping(city, day) FROM sales JOIN store USING (store_id) GROUP BY CUBE (1, 2)',
  'SELECT store_id, sum(size), count(*) FROM store GROUP BY store_id',
  'SELECT s.*, count(*) FROM sales s, region GROUP BY id ORDER BY amount',
  'SELECT id, day, (SELECT amount) FROM sales GROUP BY 1 HAVING store_id > 1',
  'SELECT id AS k, amount, city FROM sales, region GROUP BY (k), ROLLUP (city)',
  'SELECT *, p.info, count(*) FROM person p GROUP BY row_id',
  'SELECT s FROM sales s GROUP BY s.id',
  'SELECT s.* FROM sales s GROUP BY id, s',
  'SELECT * FROM sales TABLESAMPLE BERNOULLI (100) REPEATABLE (7)',
  'SELECT count(*) FROM sales s TABLESAMPLE system ((SELECT count(*) - 7 FROM sales))',
  `SELECT x.* FROM sales, XMLTABLE('/a' PASSING xmlelement(name a, amount) COLUMNS v int PATH '.') x`,
];

const shown = ({ fields, rows }: any, sql: string) => ({
  columns: fields.map((field: any) => [
    field.name,
    field.dataTypeID < 16384 && field.dataTypeID,
    field.dataTypeModifier,
  ]),
  rows: /ORDER BY [^)]*$/.test(sql) && !/amount$/.test(sql) ? rows : rows.map(JSON.stringify).sort(),
});

test.each(QUERIES)('as on the cleaned copy: %s', async (sql) => {
  const expected = await clean.client.query({ text: sql, rowMode: 'array' });
  const actual = await dirty.db.query(sql, [], { ...CHOSEN, rowMode: 'array' });
  expect(shown(actual, sql)).toEqual(shown(expected, sql));
  expect(actual.notes).toEqual([]);

  const saved = await dirty.db.rewrite(sql, CHOSEN);
  for (const answers of ['chosen', 'consistent'] as const) {
    expect(await dirty.db.rewrite(saved.sql, { answers })).toEqual({ ...saved, rewritten: false });
  }
});
