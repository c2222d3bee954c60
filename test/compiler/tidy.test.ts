import { describe, expect, it } from 'vitest';
import { Ctes, explained } from '../../src/compiler/sql/layout.js';
import { useWarehouse } from './warehouse.js';

const shop = useWarehouse();

/** Tidies `WITH t AS (body) query`, and checks that Postgres answers it as before. */
async function tidied(body: string, query: string) {
  const ctes = new Ctes();
  ctes.add('first', 'First.', 'SELECT 1');
  ctes.add('t', 'Rows.', body);
  const sql = ctes.before(query);
  expect((await shop.plain(sql)).sort()).toEqual((await shop.plain(`WITH t AS (${body}) ${query}`)).sort());
  return sql;
}

const WIDE = 'SELECT id, amount AS spare FROM sales';

describe('columns that nothing reads', () => {
  it.each([
    [WIDE, 'SELECT id FROM t'],
    [WIDE, 'SELECT s.id FROM (SELECT * FROM t) AS s'],
    [`${WIDE} UNION ALL SELECT 7, 8`, 'SELECT t.id FROM t'],
    ['SELECT min(id) AS id, max(id) AS spare FROM sales', 'SELECT id FROM t'],
    ['SELECT r.id FROM sales CROSS JOIN LATERAL (SELECT id, amount AS spare) AS r', 'SELECT * FROM t'],
  ])('go from %s', async (body, query) => expect(await tidied(body, query)).not.toContain('spare'));

  it.each([
    ['SELECT DISTINCT id, amount AS spare FROM sales', 'SELECT id FROM t'],
    [`${WIDE} UNION SELECT 7, 8`, 'SELECT id FROM t'],
    [`${WIDE} UNION ALL SELECT * FROM (SELECT 7 AS a, 8 AS b) AS s`, 'SELECT id FROM t'],
    [`${WIDE} ORDER BY spare LIMIT 1`, 'SELECT id FROM t'],
    [`${WIDE} GROUP BY 1, 2`, 'SELECT id FROM t'],
    ['SELECT 1 AS id, count(*) AS spare FROM sales', 'SELECT id FROM t'],
    ['SELECT (SELECT max(1)) AS id, count(*) AS spare FROM sales', 'SELECT id FROM t'],
    ['SELECT id, generate_series(1, 2) AS spare FROM sales', 'SELECT id FROM t'],
    [WIDE, 'SELECT b FROM t AS s (a, b)'],
    [WIDE, 'SELECT t::text FROM t'],
    [WIDE, 'SELECT ROW(s.*)::text FROM t AS s'],
    [WIDE, 'SELECT count(*) FROM t NATURAL JOIN t AS again'],
    [WIDE, 'SELECT 1 WHERE (3, 5) IN (SELECT * FROM t)'],
    [WIDE, 'SELECT (WITH inner_t AS (SELECT * FROM t) SELECT count(*) FROM inner_t)'],
  ])('stay in %s for %s', async (body, query) => expect(await tidied(body, query)).toContain('spare'));
});

it.each([
  ['((id > 1) AND ((NOT (amount = 5)) AND (id < 9)))', 'id > 1 AND NOT (amount = 5) AND id < 9'],
  ['((id = 1) OR (id = 2)) AND (amount > 7)', '(id = 1 OR id = 2) AND amount > 7'],
  ['(id > 1) BETWEEN false AND (amount = 5)', '(id > 1) BETWEEN false AND (amount = 5)'],
  ['id IN (VALUES (1), (2))', 'id IN (VALUES (1), (2))'],
  ['((id + 1) * 2 = 4)', '(id + 1) * 2 = 4'],
])('drops only the idle parentheses of %s', async (condition, left) => {
  expect(await tidied('SELECT * FROM sales', `SELECT id FROM t WHERE ${condition}`)).toContain(
    `WHERE ${left}`,
  );
});

it('keeps lines within 120 characters, and constants as they are', async () => {
  const constant = `'it''s -- (  CASE "'`;
  const arms = Array.from(
    { length: 30 },
    (_, n) => `WHEN id = ${n} THEN coalesce(${constant} || amount, 'none')`,
  );
  const sql = await tidied(
    'SELECT * FROM sales',
    `SELECT ${explained('Why.', `CASE ${arms.join(' ')} END`)} FROM t`,
  );
  expect(Math.max(...sql.split('\n').map((line) => line.length))).toBeLessThanOrEqual(120);
  expect(sql).toContain('CASE -- Why.\n');
});

it('lets no text end a comment', async () => {
  const ctes = new Ctes();
  ctes.add('t', 'a\n1 +\r1 +\u2028', `SELECT ${explained('b\n1 +', '1')} AS n`);
  expect(await shop.plain(ctes.before('SELECT n FROM t'))).toEqual(['1']);
});

it('emits a body once', () => {
  const ctes = new Ctes();
  expect([ctes.add('a', 'One.', 'SELECT 1'), ctes.add('b', 'One.', 'SELECT 1')]).toEqual(['a', 'a']);
});
