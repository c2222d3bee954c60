import { expect, test } from 'vitest';
import { isWithin } from '../../src/results/width.js';
import { BY_CITY, BY_CITY_CSV, useShop } from './shop.js';

const shop = useShop();
const gate = (width: string, sql: string, ...more: string[]) =>
  shop.run(['query', '--format=csv', '--max-width', width, sql, ...more]);
const linesOf = (stderr: string, label: string) =>
  stderr.split('\n').flatMap((line) => (line.startsWith(`${label}: `) ? line.slice(label.length + 2) : []));

test.each([
  ['0.1', '0.4', '0.3', true],
  ['0.1', '0.4', '0.29999999999999999', false],
  ['9007199254740992', '9007199254740993', '0', false],
  ['1.0', '1.00', '0', true],
  ['99', '100', '1%', true],
  ['-100', '-99', '1%', true],
  ['98.99', '100', '1%', false],
  ['-5', '5', '199%', false],
  ['1e+300', '1.005e+300', '.5%', true],
  ['1', 'Infinity', '1000%', false],
  ['1', 'NaN', '1000', false],
])('%s to %s is within %s: %s', (glb, lub, limit, expected) => {
  expect(isWithin(glb, lub, { amount: limit.replace('%', ''), isPercentage: limit.endsWith('%') })).toBe(
    expected,
  );
});

test('an answer that is narrow enough passes, whatever conflicts lie behind it', async () => {
  expect(await gate('101', BY_CITY)).toEqual({ code: 0, stdout: BY_CITY_CSV, stderr: '' });
  expect(await gate('1%', 'select sum(amount) from sales', '--answers=chosen')).toMatchObject({ code: 0 });
});

test('a wider one is printed, with its rows and their conflicts, and ends the script', async () => {
  const { code, stdout, stderr } = await gate('95%', `${BY_CITY}; select 'never run'`);
  expect({ code, stdout }).toEqual({ code: 1, stdout: BY_CITY_CSV });
  expect(linesOf(stderr, 'doubt')).toEqual(['city=Zürich: sum is 1 to 102, 99% wide']);
  expect(linesOf(stderr, 'cause')).toEqual(['store 2 has city Paris | Zürich', 'sales 3 has amount 1 | 2']);
});

test('only the conflicts behind the failing rows are named', async () => {
  const sql = 'select city, sum(amount * $1) from t group by 1 having city = $2 or city = $3';
  const values = ['-1', 'Paris', 'Paris'].map((value) => `--param=${value}`);
  const { stderr } = await gate('99', sql, ...values);
  expect(linesOf(stderr, 'doubt')).toEqual(['city=Paris: sum is -107 to -7']);
  expect(linesOf(stderr, 'cause')).toEqual(['store 2 has city Paris | Zürich']);
});

test.each(['consistent', 'possible', 'chosen'])('a doubtful row fails a %s answer', async (answers) => {
  const sql = 'select city, count(*) from sales join store using (store_id) where amount = $1 group by 1';
  const { code, stderr } = await gate('1000', sql, '--answers', answers, '--param=100');
  expect(code).toBe(1);
  expect(linesOf(stderr, 'doubt').sort()).toEqual([
    'city=Paris: is doubtful: some repairs do not have this row',
    'city=Zürich: is doubtful: some repairs do not have this row',
  ]);
  expect(linesOf(stderr, 'cause')).toEqual(['store 2 has city Paris | Zürich']);
});

test.each([
  ['1000', 'select max(amount) from sales where amount = 2', 1, 'max has no bounds'],
  ['1000', 'select min(city) from store where store_id = 2', 1, 'min is Paris to Zürich'],
  ['1000', 'select count(*) from pg_class', 1, 'nothing to check'],
  ['1000', 'create table totals as select sum(amount) from sales', 1, 'cannot see the ranges'],
  ['-1', 'select 1', 2, 'such as 1% or 250'],
])('--max-width %s: %s', async (width, sql, code, message) => {
  expect(await gate(width, sql)).toMatchObject({ code, stderr: expect.stringContaining(message) });
});

test('a composed query is checked too', async () => {
  const sql = 'select city, rank() over (order by sum(amount)) from t group by 1 order by 1';
  const { code, stderr } = await gate('0', sql);
  expect(code).toBe(1);
  expect(linesOf(stderr, 'doubt')).toEqual(['city=Paris: rank is 1 to 2', 'city=Zürich: rank is 1 to 2']);
  expect(stderr).toMatch(/^(cause: store 2|note: the conflicts behind this are not listed)/m);
});
