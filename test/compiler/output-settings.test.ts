import { expect, it } from 'vitest';
import { useWarehouse } from './warehouse.js';

// The pool has one connection, so the setting lasts. Under it, both candidates print as 1.
const shop = useWarehouse(
  `create extension citext; create table f (id citext, x float8, xs float8[]);
   insert into f values ('a', 1.25, '{1.25}'), ('A', 1.375, '{1.375}'), ('b', 1.25, '{1.25}');
   set extra_float_digits = -15`,
  { keys: { f: ['id'] }, stars: { t: { fact: 'f' } } },
);

it.each([
  ['select count(distinct x) from f', 'x'],
  ['select sum(xs[1]) from f', 'xs'],
  [`select count(*) from f where id::text = 'a'`, 'id'],
])('why finds a conflict that printing or equality would hide: %s', async (sql, column) => {
  expect(await shop.plain('select 1.375::float8')).toEqual(['1']);
  const { conflicts } = await shop.db.why(sql);
  expect(conflicts.map(({ columns, candidates }) => [columns, candidates.length])).toEqual([[[column], 2]]);
});

it('chase lists two candidates that print alike', async () => {
  expect((await shop.db.chase('t')).rows.map(({ xs }) => xs)).toEqual([['{1}', '{1}'], ['{1}']]);
});
