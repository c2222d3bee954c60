import { beforeAll, expect, it } from 'vitest';
import { parseExpression } from '../../src/compiler/parse/build.js';
import { parseStatement } from '../../src/compiler/parse/parse.js';
import { print } from '../../src/compiler/parse/print.js';
import { fingerprint } from '../../src/compiler/parse/tree.js';

beforeAll(() => parseStatement('select').then(() => undefined));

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
    json_object('a': b) || json_array(1, c)
    exists (with x as (select 1) select from x, lateral f(1) y where a union all (select limit 1))`
    .split('\n')
    .map((line) => line.trim()),
)('prints %s with the same meaning, also as an operand', (sql) => {
  const printed = print(parseExpression(sql));
  expect(fingerprint(parseExpression(`${printed} < z`))).toBe(fingerprint(parseExpression(`(${sql}) < z`)));
});

it('refuses what would come out with another meaning', () => {
  const ties = parseExpression('(select a from b order by 1 fetch first 1 row with ties)');
  expect(() => print(ties)).toThrow(/cannot reprint it faithfully/);
});
