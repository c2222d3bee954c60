import { loadModule, parseSync } from 'libpg-query';
import { beforeAll, expect, it } from 'vitest';
import { fingerprint } from '../../src/compiler/parse/tree.js';
import * as s from './constructors.js';

const { and, col, FALSE, not, or, select, sql, TRUE, when } = s;
const [a, b, c] = [col('a'), col('b'), col('c')];

beforeAll(() => loadModule());

const shown = (value) => s.printQuery(select({ columns: [value] }));
const treeOf = (text: string) => fingerprint(parseSync(text).stmts[0].stmt);

it('takes nodes that are built alike for the same', () => {
  expect(sql`sum(t.a) > ${1}`).toBe(sql`sum(${col('t', 'a')}) > ${s.ONE}`);
  expect(sql`sum(a)`).toBe(s.call('sum', a));
  expect(sql`t.a`).toBe(col('t', 'a'));
  expect(col('t.a')).not.toBe(col('t', 'a'));
});

it('folds constants and repeats', () => {
  expect(and(a, TRUE, and(b, a))).toBe(and(a, b));
  expect([and(a, FALSE), or(a, TRUE), and(), or(FALSE, a), not(TRUE)]).toEqual([FALSE, TRUE, TRUE, a, FALSE]);
  expect([when(TRUE, a, b), when(FALSE, a, b), s.product(s.ONE, a)]).toEqual([a, b, a]);
});

it.each([
  [and(sql`a > 1`, and(not(sql`b = 5`), c)), 'a > 1 AND NOT (b = 5) AND c'],
  [and(or(a, b), c), '(a OR b) AND c'],
  [or(and(a, b), c), '(a AND b) OR c'],
  [sql`${sql`a + 1`} * 2 = ${sql`b * c`}`, '(a + 1) * 2 = b * c'],
  [sql`${sql`a - b`} - ${sql`b - c`}`, 'a - b - (b - c)'],
  [sql`${sql`a > 1`} BETWEEN ${FALSE} AND ${and(a, b)}`, '(a > 1) BETWEEN false AND (a AND b)'],
  [s.holds(sql`a = b`), '(a = b) IS TRUE'],
  [sql`-${-1}::numeric`, '-(-1)::numeric'],
  [sql`${a}[1] + ${sql`f(a)`}[${sql`b + 1`}]`, 'a[1] + (f(a))[b + 1]'],
  [s.filtered(s.call('sum', sql`a + b`), or(a, b)), 'sum(a + b) FILTER (WHERE a OR b)'],
  [s.over(sql`rank()`, { orderBy: [s.ordered(a, true, false)] }), 'rank() OVER (ORDER BY a DESC NULLS LAST)'],
  [s.as(col('Order', 'select'), 'x\ny'), '"Order"."select" AS U&"x\\000ay"'],
])('prints expression %#', (node, text) => expect(shown(node)).toBe(`SELECT ${text}`));

it("keeps a branch's LIMIT its own", () => {
  const branches = [select({ columns: [a] }), select({ columns: [b], limit: s.ONE })];
  expect(s.printQuery(s.unionAll(branches))).toBe('SELECT a\nUNION ALL\n(SELECT b LIMIT 1)');
});

it('keeps lines within 120 characters, and constants as they are', () => {
  const constant = `it's -- (  CASE ", `;
  const arms = Array.from({ length: 30 }, (_, n) => [
    sql`a = ${n}`,
    s.call('f', Array(9).fill(s.quoted(constant))),
  ]);
  const text = shown(s.explained('Why.', s.cases(arms)));
  expect(Math.max(...text.split('\n').map((line) => line.length))).toBeLessThanOrEqual(120);
  expect(text.split(`'it''s -- (  CASE ", '`)).toHaveLength(30 * 9 + 1);
  expect(text).toContain('CASE -- Why.\n');
});

it('lets no text end a comment, and no comment swallow what follows', () => {
  const ctes = new s.Ctes();
  const rows = ctes.add('t', 'a\n1 +\r1 +\u2028', s.written('SELECT 1 AS n -- theirs'));
  const text = s.printQuery(
    ctes.before(select({ columns: [s.explained('b\n1 +', col('n'))], from: [rows] })),
  );
  expect(treeOf(`${text} LIMIT 1`)).toBe(treeOf('WITH t AS (SELECT 1 AS n) SELECT n FROM t LIMIT 1'));
});

it('does not indent a query that it was given as text', () => {
  const text = s.printQuery(s.selectAll(s.aliased(s.written("SELECT 'a\nb'"), 'q')));
  expect(text).toContain("'a\nb'");
});
