import { expect, it } from 'vitest';
import { SHOP, useWarehouse } from './warehouse.js';

const shop = useWarehouse(`${SHOP};
  alter table sales add day date, add delay interval;
  update sales set day = date '2024-01-25' + amount where id = 3;
  insert into sales (id, day, delay) values (4, '2024-01-31', '1 month'), (4, '2024-01-31', '30 days');
  create table groups (id int primary key, name text); insert into groups values (2, 'two');
  create type pair as (a int, b text);
  create function listed() returns setof sales stable language sql as 'select s.* from groups, sales s';
  create function looped() returns setof sales stable language plpgsql as 'begin return query select s.* from groups g, sales s; end';
  create function year_of(sales date) returns numeric immutable language sql as 'select extract(year from sales)'`);

it.each([
  ['select max(day + delay)::date from sales', ['2024-02-29|2024-03-01|t']],
  [
    "select min(day) - '2024-01-01', min(day) + interval '1 month' from sales",
    ['29|30|2024-02-29 00:00:00|2024-02-29 00:00:00|t'],
  ],
  [
    "select extract(year from max(day)), date_trunc('month', min(day)::timestamp) from sales",
    ['2024|2024|2024-01-01 00:00:00|2024-01-01 00:00:00|t'],
  ],
  ['select bool_or(amount = 5)::int from sales', ['0|1|t']],
  ['select id from sales group by 1 having sum(amount) is distinct from 5 order by 1', ['1', '2', '4']],
  [
    'select id, case when id = 2 then null else sum(amount) * (10 / (id - 2)) end from sales where id < 3 group by 1 order by 1',
    ['1|-1000|-1000|t', '2|||t'],
  ],
  ['select case when sum(amount) < 50 then sum(amount)::numeric(3, 1) end from sales', ['||t']],
  ['select coalesce(count(*), sum(amount)::numeric(3, 1)) from sales', ['4|4|t']],
  ['select id from sales group by 1 having id <> 2 and sum(amount) * (10 / (id - 2)) > 0', ['3']],
  ['select count(s.*), count(t.*) from sales s left join store t using (store_id)', ['4|4|3|3|t']],
  [
    'select size, count(s.*) from store left join sales s using (store_id) group by 1 order by 1',
    ['1|1|1|t', '2|2|2|t'],
  ],
  [
    "select count(*) filter (where store_id in (select store_id from store where city = 'Paris')) from sales",
    ['2|3|t'],
  ],
  [
    'select (select name from groups where groups.id = s.store_id), count(*) from sales s where id = 2 group by store_id',
    ['two|1|1|t'],
  ],
  [
    'select count(*) from sales where exists (select from unnest(array[id]) with ordinality u(a) where ordinality = a)',
    ['1|1|t'],
  ],
  ['select max(year_of(day)) from sales', ['2024|2024|t']],
  [
    `select ${Array(150)
      .fill(0)
      .map((_, n) => `sum(amount + ${n})`)} from sales where id = 0`,
    [`${'|'.repeat(300)}t`],
  ],
])('%s', async (sql, lines) => {
  expect(await shop.lines(sql)).toEqual(lines);
});

it('gives a strong answer with neither group nor aggregate', async () => {
  expect(await shop.lines('select 1 from sales having true', { answers: 'strong' })).toEqual(['1']);
});

it.each([
  ['select sales.count from sales', /written as a field/],
  ['select (amount).sum from t', /written as a field/],
  ['select sum(amount) from listed()', /listed/],
  ['select sum(amount) from looped()', /looped/],
  ["select (row(id, 'x')::pair).*, count(*) from sales group by id", /\(value\)\.\*/],
  ['select count(*) from sales group by tableoid', /system column/],
  // The inner table's system column hides the outer column of its name.
  ...[
    "exists (select from sales where xmin::text = '1')",
    '1 < (select max(xmin::text::int) from sales)',
    "exists (select from sales where (select xmin::text) = '1')",
  ].map((test) => [
    `select count(*) from (select 1 as xmin from sales) box where ${test}`,
    /system column xmin/,
  ]),
  ['create table fresh (x int); select count(*) from fresh', /earlier statement/],
  [
    `select ${Array(200)
      .fill(0)
      .map((_, n) => `sum(amount + ${n})`)} from sales`,
    /too many aggregates/,
  ],
])('refuses %s', async (sql, message) => {
  await expect(shop.db.rewrite(sql)).rejects.toThrow(message);
});

it('passes on a column that is named like an aggregate', async () => {
  expect((await shop.db.rewrite('select s.count from (select id as count from sales) s')).rewritten).toBe(
    false,
  );
});

it('does not take what was added to a rewrite for a part of it', async () => {
  const { sql } = await shop.db.rewrite('select count(*) from sales', { bounds: 'glb' });
  const both = await shop.db.query(`${sql} union all select count(*) from sales`);
  expect(both.rows).toEqual(Array(2).fill({ count_glb: '4', count_lub: '4', tight: true }));
});
