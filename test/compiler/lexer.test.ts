import fc from 'fast-check';
import { loadModule, scanSync } from 'libpg-query';
import { beforeAll, expect, test } from 'vitest';
import { Lexer, tokensOf } from '../../src/sql-text/lexer.js';
import { sameTokenIn } from '../../src/compiler/parse/locate.js';
import { withoutLimit } from '../../src/sql-text/splice.js';
import { leadingWords, mayBeQuery, splitStatements } from '../../src/sql-text/statements.js';

beforeAll(() => loadModule());

function lexed(sql: string, standardStrings = true) {
  const tokens = [];
  for (const lexer = new Lexer(sql, standardStrings); lexer.next(true);)
    tokens.push({ kind: lexer.kind, text: lexer.text });
  return tokens;
}

/** Random texts of these pieces that Postgres's lexer takes, with its tokens. */
function scanned(pieces: readonly string[]): { sql: string; texts: string[] }[] {
  const drawn = fc.sample(fc.array(fc.constantFrom(...pieces), { maxLength: 10 }), {
    seed: 4,
    numRuns: 5000,
  });
  const taken = drawn.flatMap((parts) => {
    const sql = parts.join('');
    try {
      return { sql, texts: scanSync(sql).tokens.map(({ text }) => text) };
    } catch {
      return [];
    }
  });
  expect(taken.length).toBeGreaterThan(1000);
  return taken;
}

test("the lexer finds the strings and comments that Postgres's does", () => {
  const pieces = [
    "'",
    "''",
    '"',
    " E'",
    '\\',
    '$$',
    '$a$',
    '$',
    '--',
    '/*',
    '*/',
    '\n',
    ' ',
    'a',
    'e',
    ';',
    '-',
  ];
  for (const { sql, texts } of scanned(pieces)) {
    const found = lexed(sql).filter(({ kind }) => kind !== 'comment' && kind !== 'string');
    expect(
      found.map(({ text }) => text),
      JSON.stringify(sql),
    ).toEqual(texts.filter((text) => !/^([eE]?'|\$\w*\$|--|\/\*)/.test(text)));
  }
});

test("it cuts numbers, operators and names where Postgres's does", () => {
  const pieces = [
    ...'+-*/<=@(,',
    ' ',
    '::',
    ' 1',
    '2',
    ' 1.5',
    ' 1e-3',
    ' 0x1F',
    ' 1_000',
    ' $1',
    ' a.b',
    ' é$',
    ' U&"a"',
  ];
  for (const { sql, texts } of scanned(pieces))
    expect(
      lexed(sql).map(({ text }) => text),
      JSON.stringify(sql),
    ).toEqual(texts);
});

test.each([
  [`SeLeCt ÉA "A""b" 'it' $x$a$x$`, 'word:select word:Éa name:A"b string:it string:a'],
  ['a=-1 OR a@-1.', 'word:a operator:= operator:- number:1 word:or word:a operator:@- number:1.'],
  ['$1::int; -- done', 'parameter:$1 mark::: word:int'],
  ['1from /* a /* b */ */ t', 'number:1 word:from word:t'],
  ['a /* open', 'word:a mark:/* open'],
])('reads %s', (sql, expected) => {
  expect(
    tokensOf(sql)
      .map(({ kind, value }) => `${kind}:${value}`)
      .join(' '),
  ).toBe(expected);
});

test('a backslash escapes a quote only without standard strings', () => {
  const sql = String.raw`'a\' b '`;
  expect(lexed(sql).map(({ kind }) => kind)).toEqual(['string', 'word', 'string']);
  expect(lexed(sql, false)).toEqual([{ kind: 'string', text: sql }]);
});

test.each([
  [`a; ';' ";" $$;$$ /* ; */ -- ;\n;; b`, ['a', ` ';' ";" $$;$$ /* ; */ -- ;\n`, ' b']],
  [`E'a'\n'\\';'; b`, [`E'a'\n'\\';'`, ' b']],
  ['CREATE RULE r DO (a; b); c', ['CREATE RULE r DO (a; b)', ' c']],
  [
    'CREATE FUNCTION f() BEGIN ATOMIC CASE END; END; c',
    ['CREATE FUNCTION f() BEGIN ATOMIC CASE END; END', ' c'],
  ],
  ['a; -- only a comment', ['a']],
  ['a; /* open', ['a', ' /* open']],
])('splits %j', (script, statements) => {
  expect(splitStatements(script)).toEqual(statements.map((sql) => ({ sql, offset: script.indexOf(sql) })));
});

test.each([
  ['; /* a */ (SELECT 1)', '( select 1 )', true],
  ['CREATE OR REPLACE TEMP VIEW v', 'create or replace temp view', true],
  ['CREATE INDEX ON t', 'create index on t', false],
  ['COPY (TABLE t)', 'copy ( table t )', true],
  ['COPY "(" TO STDOUT', "copy ' to stdout", false],
  ['"select"', "'", false],
])('tells %s by its first words', (sql, words, isQuery) => {
  expect([leadingWords(sql), mayBeQuery(sql)]).toEqual([words, isQuery]);
});

test.each([
  [`SELECT 'é\x1b' AS limit, t.offset FROM (TABLE t LIMIT 1) t `, 'LIMIT 2 OFFSET 1;'],
  ['TABLE t ORDER BY within ', 'LIMIT 1'],
  ['SELECT 1. ', 'FETCH FIRST ROW ONLY'],
  ['(TABLE t LIMIT 1);', ''],
])('takes only the last LIMIT off %j', (query, limit) => {
  expect(withoutLimit(query + limit)).toBe(query);
});

test("finds a token of ours in the user's text, if it stands there once", () => {
  const [original, ours] = [`SELECT '😀b', B || c::int, c`, `SELECT '😀', t.b || t.c::int`];
  const at = (text: string) => sameTokenIn(original, ours, [...ours.slice(0, ours.indexOf(text))].length + 1);
  expect(['t.b', '||', '::', 't.c'].map(at)).toEqual([14, 16, 20, undefined]);
});
