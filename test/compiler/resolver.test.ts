import type { SelectStmt } from '@pgsql/types';
import { describe, expect, test } from 'vitest';
import { groupingExpressions } from '../../src/compiler/chosen/group-by.js';
import { leavesTiesOpen } from '../../src/compiler/chosen/ranges.js';
import { usesIn } from '../../src/compiler/chosen/uses.js';
import { Classifier } from '../../src/compiler/names/classifier.js';
import { freeColumns } from '../../src/compiler/names/free-columns.js';
import { outputsOf } from '../../src/compiler/names/outline.js';
import { References } from '../../src/compiler/names/references.js';
import { parseStatement } from '../../src/compiler/parse/parse.js';
import { locationOf, selectIn, strings } from '../../src/compiler/parse/tree.js';

const table = (name: string, columns: string, schema = 'public', kind = 'r') => ({
  ...{ name, schema, kind },
  columns: columns.split(' ').map((name) => ({ name })),
});

const TABLES = [
  table('a', 'id x y'),
  table('b', 'id z'),
  table('a', 'w', 'other'),
  table('scratch', 'n', 'pg_temp_3'),
  table('v', 'xmin', 'public', 'v'),
];

/** All that the resolver asks of the catalog. */
const SCHEMA: any = {
  stars: [],
  table: ({ schema, name }: any) => TABLES.find((t) => t.name === name && t.schema.startsWith(schema ?? '')),
  routine: ({ name }: any) => ({ aggregate: name === 'sum' }),
};

async function parsed(sql: string): Promise<[SelectStmt, References]> {
  const query = selectIn(await parseStatement(sql))!;
  return [query, new References(SCHEMA, query)];
}

describe('what a query reads of each table', () => {
  test.each([
    ['SELECT x, b.id FROM a, b', 'a: column x | b: column id'],
    ['SELECT y FROM a AS t (y, id, x)', 'a: column id'],
    ['SELECT other.a.w, public.a.x FROM a, other.a', 'a: column x | a: column w'],
    ['SELECT pg_temp.scratch.n FROM scratch', 'scratch: column n'],
    ['SELECT b, f(b.*), b.f FROM b', 'b: row id z, row id z, other id z'],
    ['SELECT *, ROW(b.*) FROM b', 'b: star id z, star id z'],
    ['SELECT ctid FROM b', 'b: system id z'],
    ['SELECT (SELECT xmin FROM b) FROM v', 'v: | b: system id z'],
    ['SELECT (SELECT ctid FROM v) FROM b', 'b: system id z | v:'],
    ['SELECT (SELECT ctid FROM a JOIN scratch ON true) FROM b', 'b: system id z | a: | scratch:'],

    // The innermost level comes first, and a column at any level before a table.
    ['SELECT (SELECT id + x FROM b) FROM a', 'a: column x | b: column id'],
    ['SELECT (SELECT x FROM b AS x) FROM a', 'a: column x | b:'],
    ['SELECT (SELECT x FROM (SELECT 1 AS x) q) FROM a', 'a:'],
    ['WITH a AS (SELECT x FROM a) SELECT x FROM a', 'a: column x'],
    ['WITH RECURSIVE a AS (SELECT x FROM a) SELECT x FROM a', ''],

    // What an item of FROM can see.
    ['SELECT (SELECT FROM b, (SELECT id) q) FROM a', 'a: column id | b:'],
    ['SELECT (SELECT FROM b, LATERAL (SELECT id) q) FROM a', 'a: | b: column id'],
    ['SELECT (SELECT FROM b, f(id)) FROM a', 'a: | b: column id'],
    ['SELECT (SELECT FROM b, scratch TABLESAMPLE system (id)) FROM a', 'a: column id | b: | scratch:'],
    ['SELECT FROM a, b JOIN scratch ON id = n', 'a: | b: column id | scratch: column n'],

    // Joins.
    ['SELECT id FROM a JOIN b USING (id)', 'a: other id, column id | b: other id, column id'],
    ['SELECT FROM a NATURAL JOIN b', 'a: other id | b: other id'],
    ['SELECT j.x, z FROM (a CROSS JOIN b) j', 'a: other x | b: other z'],
    ['SELECT FROM (b NATURAL JOIN scratch) j (p)', 'b: other id z | scratch: other n'],
    ['SELECT u.id FROM a JOIN b USING (id) AS u', 'a: other id, other id | b: other id, other id'],

    // A function may have any columns.
    ['SELECT FROM b NATURAL JOIN f() AS t (p)', 'b: other id z'],
    ['SELECT b FROM b, f() AS t (p)', 'b: other id z'],
    ['SELECT (SELECT x FROM f() AS x) FROM a', 'a: column x'],

    // Outputs come first in ORDER BY, and last in GROUP BY.
    ['SELECT 1 AS x FROM a ORDER BY x', 'a:'],
    ['SELECT 1 AS x FROM a ORDER BY x + 0', 'a: column x'],
    ['SELECT DISTINCT ON (x) 1 AS x FROM a', 'a:'],
    ['SELECT 1 AS x FROM a GROUP BY x', 'a: column x'],
    ['SELECT (SELECT 1 AS x FROM b GROUP BY ROLLUP (x)) FROM a', 'a: | b:'],
    ['SELECT (SELECT 1 AS x UNION SELECT 2 ORDER BY x) FROM a', 'a:'],
    ['SELECT b.* FROM b ORDER BY b', 'b: star id z, row id z'],
  ])('%s', async (sql, expected) => {
    const uses = usesIn(...(await parsed(sql))).map(({ table, reads }) => {
      const listed = reads.map(({ kind, columns }) => [kind, ...columns.map(({ name }) => name)].join(' '));
      return `${table.name}: ${listed.join(', ')}`.trim();
    });
    expect(uses.join(' | ')).toBe(expected);
  });
});

describe('the columns that a subquery takes from outside, with ? where they may be its own', () => {
  test.each([
    ['SELECT x, z, a.id, t.id FROM a', 'z t.id'],
    ['SELECT a.x, public.t.x FROM a AS t', 'a.x public.t.x'],
    ['SELECT a.x FROM (a CROSS JOIN b) j', 'a.x'],
    ['SELECT a, a.*, a.f, ctid FROM a', 'a?'],
    ['SELECT n, p FROM f() AS n', 'p?'],
    ['SELECT n, p FROM f() AS t (n)', 'p'],
    ['SELECT x AS p FROM a GROUP BY (p, q) HAVING p ORDER BY p', 'q p'],
    ['SELECT (x).* FROM a ORDER BY p', 'p?'],
  ])('%s', async (sql, expected) => {
    const free = freeColumns(...(await parsed(sql)));
    const names = free.map(
      ({ reference, doubtful }) => strings(reference.fields).join('.') + (doubtful ? '?' : ''),
    );
    expect(names.join(' ')).toBe(expected);
  });
});

describe("a query's outputs, with ? for any number of unknown ones", () => {
  test.each([
    ['SELECT * FROM b JOIN a USING (id)', 'id z x y'],
    ['SELECT t.*, 1, x::text, 1::int, sum(x) FROM a AS t (p)', 'p x y ?column? x int4 sum'],
    ['WITH t (p, q) AS (VALUES (1, 2, 3)) SELECT * FROM t AS u (r) UNION TABLE a', 'r q column3'],
    ['SELECT * FROM b, f()', 'id z ?'],
    ['SELECT * FROM f() AS (p int, q int)', 'p q'],
  ])('%s', async (sql, expected) => {
    expect(
      outputsOf(...(await parsed(sql)))
        .map(({ name }) => name || '?')
        .join(' '),
    ).toBe(expected);
  });
});

describe('the expression that an item of GROUP BY means, which starts at the first ^', () => {
  test.each([
    'SELECT x, ^y FROM a GROUP BY 2',
    'SELECT ^x AS p FROM a GROUP BY CUBE ((p, y))',
    'SELECT x AS z FROM a, b GROUP BY ^z',
    'SELECT *, x FROM a GROUP BY ^2',
    'SELECT a.* FROM a GROUP BY ^a',
    'SELECT x AS p FROM a GROUP BY ^ROW(p)',
  ])('%s', async (marked) => {
    const [first] = groupingExpressions(...(await parsed(marked.replace('^', ''))));
    expect(locationOf(first.value)).toBe(marked.indexOf('^'));
  });
});

describe('whether an aggregate belongs to the query around', () => {
  test.each([
    ['SELECT sum(x) FROM b', true],
    ['SELECT sum(x + z) FROM b', false],
    ['SELECT sum(x) OVER () FROM b', false],
    ['SELECT sum(1), x FROM b', false],
    ['SELECT sum((SELECT y + x FROM (SELECT 1 AS y) q)) FROM b', true],
  ])('%s', async (sql, expected) => {
    const [query, references] = await parsed(sql);
    expect(new Classifier(references).aggregatesOuterColumns(query)).toBe(expected);
  });
});

test('an aggregate counts in an operand of a UNION at any depth', async () => {
  const [query, references] = await parsed('WITH t AS (SELECT sum(x) FROM a UNION SELECT 1) TABLE t');
  expect(new Classifier(references).aggregatesAnything(query)).toBe(true);
});

test.each([
  ['TABLE a LIMIT 1', false],
  ['TABLE a UNION ALL (TABLE a LIMIT 1)', true],
  ['SELECT FROM (TABLE a UNION ALL SELECT DISTINCT ON (x) * FROM a) q', true],
])('tells whether ties are left to Postgres in %s', async (sql, expected) => {
  const [, references] = await parsed(sql);
  expect(leavesTiesOpen(references.queries())).toBe(expected);
});
