import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { parseExpression } from '../../src/compiler/parse/build.js';
import { parseStatement } from '../../src/compiler/parse/parse.js';
import { fingerprint, transform } from '../../src/compiler/parse/tree.js';
import { col, sql } from '../../src/compiler/sql/expressions.js';
import { embedded, toSql } from '../../src/compiler/sql/from-parse-tree.js';
import { and } from '../../src/compiler/sql/logic.js';
import { printOperand } from '../../src/compiler/sql/print.js';

beforeAll(() => parseStatement('select').then(() => undefined));

const reprinted = (text: string) => printOperand(toSql(parseExpression(text)));

/** The parser itself merges only the left operand of AND and OR. */
const flattened = (tree) =>
  transform(tree, (node: any) => {
    const { boolop, args } = node.BoolExpr ?? {};
    if (!args || boolop === 'NOT_EXPR') return undefined;
    const flat = args
      .map(flattened)
      .flatMap((arg) => (arg.BoolExpr?.boolop === boolop ? arg.BoolExpr.args : arg));
    return { BoolExpr: { boolop, args: flat } };
  });

const meaningOf = (text: string) => fingerprint(flattened(parseExpression(text)));

it.each(
  String.raw`(a or b) is null
    a or b and c
    (not a) = b
    (a + b) at time zone (c || d)
    (a at time zone 'x')::date
    a at local
    extract('YEAR' from a) - extract(epoch from b)
    interval '1' day + interval '1:2' minute to second(2)
    E'a\nb\\' || 'it''s' || ''
    -1::int - -1 + (-2) ^ 2 + - a
    -9007199254740993 + 1e10 + 0.10 + 0x1F + 1_000
    x::"Weird Type"::char::"char"::double precision::numeric(10, 2)[]::pg_catalog.text
    x::timestamp(3) with time zone::bit::varchar(3)::bpchar
    a not like 'x' escape '!' and b not similar to 'y' and c ilike any (d)
    (a between symmetric 1 and 2) is not true
    substring(a from 1 for 2) || trim(leading 'x' from a) || overlay(a placing 'b' from 1)
    position((a || b) in c)
    (a, b) overlaps (c, d)
    (array[1, 2])[1] + (f(a))[1:2] + (a).b + a[:n] + $1[1]
    (a || b) collate "C"
    a operator(pg_catalog.+) 1 > all (array[]::int[])
    (a not in (select 1 from x)) = (b in (1, 2))
    a is not distinct from (b is null)
    "Fn"(a, b => 1, variadic c) || current_timestamp(2)
    case a when 1 then b'101' else x'ff' end
    (a, b) < (1, 2) and row(a) is null
    a -> 'b' ->> 0 ? 'c'
    a is json object and b is nfc normalized
    json_value(a, '$.b' returning numeric(4, 1) default 0 on empty error on error)
    json_query(a, '$[$n]' passing b + 1 as "N" with conditional wrapper keep quotes empty array on error)
    json_exists(a, '$.b' false on error)
    f(part_0, 'part_0', "part2_1") + s.t.c + count(t.*)
    a in (1, '', b + 1, -2) and a not between b + 1 and (c < d)
    -(a * b) - (c - d) / (e * f)
    json_object('a': b) || json_array(1, c)
    exists (with x as (select 1) select from x, lateral f(1) y where a union all (select limit 1))`
    .split('\n')
    .map((line) => line.trim()),
)('prints %s with the same meaning, also as an operand', (text) => {
  expect(meaningOf(`${reprinted(text)} < z`)).toBe(meaningOf(`(${text}) < z`));
});

const FORMS = [
  ...['+', '-', '*', '/', '%', '^', '||', '->', '<->', '=', '<', '<>', 'and', 'or'].map((op) => `# ${op} #`),
  ...['like', 'is distinct from', 'at time zone', 'operator(s.+)'].map((op) => `# ${op} #`),
  ...[
    'not #',
    '- #',
    '@ #',
    '# is null',
    '# is not true',
    '#::int',
    '# collate "C"',
    '#[1]',
    '#.f',
    'a[#:#]',
  ],
  ...['# between # and #', '# in (#, #, #)', '# = any (#)', '# in (select # where # order by # limit #)'],
  ...['f(#, #)', 'f(n => #)', 'coalesce(#, #)', 'position(# in #)', 'substring(# from #)', 'array[#, #]'],
  ...[
    'case when # then # else # end',
    'case # when # then # end',
    'sum(distinct # order by # desc)',
    'row(#)',
  ],
];

it('puts parentheses wherever one operator in another needs them', () => {
  const { tree } = fc.letrec<{ tree: string }>((tie) => ({
    tree: fc.oneof({ maxDepth: 3, depthSize: 'max' }, fc.constantFrom('a', 't."B"', '1', '-2', "'x, ) '"), {
      weight: 9,
      arbitrary: fc
        .tuple(fc.constantFrom(...FORMS), fc.array(tie('tree'), { minLength: 5, maxLength: 5 }))
        .map(([form, operands]) => form.replace(/#/g, () => `(${operands.pop()})`)),
    }),
  }));
  let printed = 0;
  fc.assert(
    fc.property(tree, (text) => {
      let again: string;
      try {
        again = reprinted(text);
      } catch (error) {
        expect(String(error)).toMatch(/cannot reprint it faithfully/);
        return;
      }
      expect(meaningOf(again)).toBe(meaningOf(text));
      printed++;
    }),
    { seed: 1, numRuns: 1000 },
  );
  expect(printed).toBeGreaterThan(950);
});

it('takes our own SQL as an operand', () => {
  const expression = transform(parseExpression('extract(year from $1) * $1'), (node) =>
    'ParamRef' in node ? embedded(and(col('a'), sql`b + 1 > c`)) : undefined,
  );
  expect(printOperand(toSql(expression))).toBe(
    "(pg_catalog.extract('year', a AND b + 1 > c) * (a AND b + 1 > c))",
  );
});

it('reads a part no more often for being nested deeply', () => {
  const readsAt = (depth: number) => {
    let reads = 0;
    const counted = new Proxy({ ival: { ival: 7 } }, { ownKeys: (own) => (reads++, Reflect.ownKeys(own)) });
    const nested = parseExpression(`${'abs(1 + '.repeat(depth)}$1${')'.repeat(depth)}`);
    toSql(transform(nested, (node) => ('ParamRef' in node ? { A_Const: counted } : undefined)));
    return reads;
  };
  expect(readsAt(1)).toBeGreaterThan(0);
  expect(readsAt(20)).toBe(readsAt(1));
});

it('folds nothing', () => expect(reprinted('a and a and false')).toBe('(a AND a AND false)'));

it('refuses what would come out with another meaning', () => {
  const ties = '(select a from b order by 1 fetch first 1 row with ties)';
  expect(() => reprinted(ties)).toThrow(/cannot reprint it faithfully/);
});
