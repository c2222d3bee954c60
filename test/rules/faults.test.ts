import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { connect } from '../../src/index.js';
import { createFolder } from '../support/cli.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

const folder = createFolder();
const file = join(folder.path, 'starchase.yaml');
let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase();
  await database.pool.query(`
    create table t (id int, a int, b text, "updatedAt" date, since timestamp, until timestamp, doc json, tags text[]);
    insert into t values (1, 1, 'x', '2024-01-01'), (1, 2, 'y', '2024-01-02');
    create table loose (a int, b int);
    create function noisy(int) returns int language sql as 'select $1'`);
});
afterAll(async () => {
  folder.remove();
  await database.drop();
});

/** The rules start on line 4. */
function open(rules: string, key = '[id]') {
  writeFileSync(file, `keys: { t: ${key} }\nrules:\n  t:\n${rules.replace(/^/gm, '    ')}\n`);
  return connect({ config: file, pool: database.pool });
}

const SUM = 'select sum(a) from t';

test.each([
  ['clean: { c: a }', 4, 'table "t" has no column "c"'],
  ['clean:\n  a: a + 1\n  b: lower(c)', 6, 'table "t" has no column "c"'],
  ['where: other.a > 1', 4, 'has no column "other.a"'],
  ['where: t is not null', 4, 'has no column "t"'],
  ['where: ctid is not null', 4, 'has no column "ctid"'],
  ['unknown: { c: [x] }', 4, 'has no column "c"'],
  ['ignore: [c]', 4, 'has no column "c"'],
  ['prefer:\n  - a desc\n  - { c: [x] }', 6, 'has no column "c"'],
  ['clean: { a: random() }', 4, 'the volatile function random()'],
  ['clean: { a: noisy(a) }', 4, 'the volatile function noisy()'],
  ['clean: { a: missing(a) }', 4, 'the unknown function missing()'],
  ['where: until > now()', 4, 'now(), whose value changes'],
  ['where: until > current_date', 4, 'a value that changes'],
  ["where: until > 'today'::date", 4, 'a value that changes'],
  ['where: a in (select a from loose)', 4, 'a subquery'],
  ['prefer: [max(a)]', 4, 'the aggregate max()'],
  ['prefer: [rank() over ()]', 4, 'the window function rank()'],
  ['clean: { b: unnest(tags) }', 4, 'returns a set'],
  ['where: a = $1', 4, 'a parameter'],
  ['prefer: [1]', 4, 'reads no column'],
  ['where: a >', 4, 'is not one SQL expression: syntax error'],
  ['where: a > 1; select 1', 4, 'is not one SQL expression'],
  ['where: a > 1 limit 1', 4, 'is not one SQL expression'],
  ['where: a > 1, a < 5', 4, 'is not one SQL expression'],
  ['where: a > 1 desc', 4, 'is not one SQL expression'],
  ['prefer: [coalesce(a, 0) desc]', 4, '"coalesce(a" is not one SQL expression'],
  ['where: a + 1', 4, 'must be type boolean'],
  ['clean:\n  b: upper(b)\n  a: lower(a)', 6, 'function lower(integer) does not exist'],
  ['clean: { a: since }', 4, 'cannot cast type timestamp'],
  ['unknown:\n  b: [é😀]\n  a: [N/A]', 6, 'invalid input syntax for type integer: "N/A"'],
  ['prefer:\n  - a\n  - doc', 6, 'could not identify an ordering operator'],
  ['period: { from: since, to: since }', 4, 'a period needs two columns'],
  ['period: { from: updatedAt, to: until }', 4, 'cannot run from date to timestamp'],
  ['period: { from: id, to: a }', 4, '"id" is in both the key and the period'],
  ['period: { from: since, to: until, inclusive: true }', 4, 'needs dates or integers'],
  ['ignore: [b]\nfill: true', 5, '"fill" needs "prefer"'],
  ['prefer: [a]\nfill: true\nrepairs: rows', 5, '"fill" cannot go with "repairs: rows"'],
  ['dependencies:\n  - { key: [a], columns: [b] }\n  - { key: [b], columns: [a] }', 5, 'form a cycle'],
  ['dependencies: [{ key: [a], columns: [a] }]', 4, 'form a cycle'],
  [
    'dependencies:\n  - { key: [a], columns: [b] }\n  - { key: [since], columns: [b] }',
    6,
    '"b" has two dependencies',
  ],
  ['dependencies: [{ key: [a], columns: [id] }]', 4, 'no dependency can set it'],
  ['dependencies: [{ key: [doc], columns: [a] }]', 4, 'json cannot be in a key'],
])('%j is an error with its line', async (rules, line, message) => {
  const error = await (await open(rules)).query(SUM).catch((error) => error);
  expect(error).toMatchObject({ name: 'StarchaseError', code: 'F0000', hint: expect.any(String) });
  expect(error.message).toContain(`${file}, line ${line}: `);
  expect(error.message).toContain(message);
});

test.each([
  'prefer: [a]',
  'where: a > 1',
  'null_keys: equal',
  'majority: true',
  'period: { from: since, to: until }',
])('%s needs a key', async (rules) => {
  await expect((await open(rules, 'none')).query(SUM)).rejects.toThrow(/line 4: "\w+" needs a key/);
});

test('a bad rule stops no statement that needs no bounds, but stops the store', async () => {
  for (const rules of ['where: c > 1', 'where: a >', 'unknown: { a: [N/A] }']) {
    const db = await open(rules);
    expect((await db.query('select a from t where a = 1')).rows).toEqual([{ a: 1 }]);
    await expect(db.createStore()).rejects.toThrow('line 4');
  }
});

test('rules for a table that is not there get a note, and two sets for one table are an error', async () => {
  const ask = async (rules: object) =>
    (
      await connect({ config: { keys: { t: ['id'], gone: 'none' }, rules } as any, pool: database.pool })
    ).query(SUM);
  expect((await ask({ tt: { majority: true } })).notes).toEqual([
    'rules.tt: there is no table "tt" here, so its rules have no effect',
  ]);
  await expect(ask({ t: {}, 'public.t': {} })).rejects.toThrow(
    'rules.public.t: "public.t" already has rules (rules.t)',
  );
});

test.each([
  'prefer: [updatedAt desc]',
  `prefer: ['"updatedAt" desc']`,
  'prefer: [t.a desc -- a comment]',
  'prefer: [{ b: ["it\'s", y] }]',
])('%s is understood', async (rules) => {
  expect((await (await open(rules)).query(SUM)).rows).toEqual([{ sum_glb: '2', sum_lub: '2', tight: true }]);
});
