import { describe, expect, it } from 'vitest';
import * as s from './constructors.js';

const { aliased, as, col, select, selectAll, sql, star } = s;

const sales = s.verbatim('sales');
const spare = as(col('amount'), 'spare');
const wide = (more = {}) => select({ columns: ['id', spare], from: [sales], ...more });
const of = (...columns) => select({ columns, from: [sales] });
const readsId = (t) => select({ columns: ['id'], from: [t] });

/** `WITH t AS (body) reader(t)`. */
function printed(body, reader) {
  const ctes = new s.Ctes();
  ctes.add('first', 'First.', select({ columns: [s.ONE] }));
  return s.printQuery(ctes.before(reader(ctes.add('t', 'Rows.', body))));
}

describe('a column that nothing reads', () => {
  it.each([
    ['a CTE', wide(), readsId],
    ['under a star', wide(), (t) => select({ columns: [sql`s.id`], from: [aliased(selectAll(t), 's')] })],
    ['beside another aggregate', of(as(sql`min(id)`, 'id'), as(sql`max(id)`, 'spare')), readsId],
    ['under GROUP BY', select({ columns: ['id', as(sql`count(*)`, 'spare')], groupBy: ['id'] }), readsId],
    ['a subquery in an expression', wide(), (t) => select({ columns: [s.exists(t, sql`t.id > 0`)] })],
    [
      'a lateral subquery',
      select({
        columns: [sql`r.id`],
        from: [sales, s.crossJoin(s.lateral(aliased(select({ columns: ['id', spare] }), 'r')))],
      }),
      selectAll,
    ],
  ])('goes from %s', (_, body, reader) => expect(printed(body, reader)).not.toContain('spare'));

  it('goes from each branch of a UNION ALL', () => {
    const body = s.unionAll([wide(), select({ columns: [sql`7`, sql`8`] })]);
    expect(printed(body, readsId)).toContain('SELECT id FROM sales\n  UNION ALL\n  SELECT 7\n');
  });

  it.each([
    ['DISTINCT', wide({ distinct: true }), readsId],
    ['UNION', s.unionDistinct([wide(), wide()]), readsId],
    ['a branch with a star', s.unionAll([wide(), selectAll(sales)]), readsId],
    ['a branch that is given as text', s.unionAll([wide(), s.written('SELECT 7, 8')]), readsId],
    ['ORDER BY', wide({ orderBy: ['spare'], limit: s.ONE }), readsId],
    ['DISTINCT ON', wide({ distinct: ['spare'] }), readsId],
    ['a number in GROUP BY', wide({ groupBy: [sql`1`, sql`2`] }), readsId],
    ['the one aggregate', of(as(s.ONE, 'id'), as(sql`count(*)`, 'spare')), readsId],
    [
      'the one aggregate beside a subquery',
      of(as(select({ columns: [sql`max(1)`] }), 'id'), as(sql`count(*)`, 'spare')),
      readsId,
    ],
    [
      'the one aggregate beside a window',
      of(as(s.over(sql`count(*)`), 'id'), as(sql`count(*)`, 'spare')),
      readsId,
    ],
    ['a function that may return a set', of('id', as(sql`generate_series(1, 2)`, 'spare')), readsId],
    [
      'columns renamed by their places',
      wide(),
      (t) => select({ columns: ['a'], from: [aliased(t, 's', ['a'])] }),
    ],
    ['a whole row', wide(), (t) => select({ columns: [sql`t::text`], from: [t] })],
    ['a star in an expression', wide(), (t) => select({ columns: [sql`ROW(s.*)`], from: [aliased(t, 's')] })],
    ['the star of IN', wide(), (t) => select({ columns: [sql`(3, 5) IN ${selectAll(t)}`] })],
    ['a CTE named in raw text', wide(), (t) => select({ columns: [sql`(SELECT count(*) FROM ${t})`] })],
    [
      'DISTINCT over a star',
      wide(),
      (t) => readsId(aliased(select({ distinct: true, columns: [star()], from: [t] }), 's')),
    ],
    [
      'a condition of a join',
      wide(),
      (t) => select({ columns: [], from: [sales, s.leftJoin(t, sql`t.spare > 0`)] }),
    ],
    [
      "a lateral subquery's star",
      wide(),
      (t) =>
        select({
          columns: [sql`r.spare`],
          from: [t, s.crossJoin(s.lateral(aliased(select({ columns: [star('t')] }), 'r')))],
        }),
    ],
  ])('stays for %s', (_, body, reader) => expect(printed(body, reader)).toContain('AS spare'));
});

it('drops a CTE that nothing reads, but not the first', () => {
  const text = printed(wide(), () => select({ columns: [s.TRUE] }));
  expect(text).toBe('WITH first AS (\n  -- First.\n  SELECT 1\n)\nSELECT true');
});

it('emits a body once', () => {
  const ctes = new s.Ctes();
  expect(ctes.add('a', 'One.', wide())).toBe(ctes.add('b', 'One.', wide()));
  expect(ctes.add('a', 'One.', wide())).not.toBe(ctes.add('b', 'One.', wide(), 'MATERIALIZED'));
});
