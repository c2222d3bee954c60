import { expect, it } from 'vitest';
import { SHOP, SHOP_CONFIG, useWarehouse } from './warehouse.js';

const shop = useWarehouse(
  `${SHOP};
   create table visit (id int, page text collate "C", at timestamp, price numeric(6, 2), tags text[]);
   insert into visit values
     (1, 'Z', '2024-03-31 01:30', 1.5, '{a,b}'), (1, 'a', '2024-03-31 02:30', 1.5, '{a,b}'),
     (1, 'b', '2024-03-31 03:00', 1.5, '{a,b}'), (2, null, null, 2, '{a}')`,
  { ...SHOP_CONFIG, keys: { ...SHOP_CONFIG.keys, visit: ['id'] } },
);

// In "C" the range is Z to b. In a dictionary's order 'a' lies outside those ends.
it('gives no bounds where a range is compared in another collation', async () => {
  const sql = (collation: string) => `select max(page) >= 'b' collate "${collation}" from visit`;
  expect(await shop.lines(sql('und-x-icu'))).toEqual(['||f']);
  expect(await shop.lines("select max(page) >= 'Z' from visit")).toEqual(['t|t|t']);
});

// In Paris that night, 02:30 is read as 03:30, which is after 03:00.
it('does not carry the ends of a local time over to an instant', async () => {
  expect(await shop.lines('select max(at)::timestamptz from visit')).toEqual(['||f']);
  expect(await shop.lines("select max(at) + interval '1 month' from visit")).toEqual(['||f']);
  expect(await shop.lines("select max(at) + interval '1 day' from visit")).toEqual([
    '2024-04-01 01:30:00|2024-04-01 03:00:00|t',
  ]);
});

it('rewrites a CASE over ranges to SQL that grows with its arms, and no faster', async () => {
  const sizeWith = async (arms: number) => {
    const whens = Array.from({ length: arms }, (_, arm) => `when sum(amount) < ${arm} then ${arm}`);
    const sql = `select case ${whens.join(' ')} else -1 end from sales where id = 3`;
    expect(await shop.lines(sql)).toEqual(['6|7|f']);
    return (await shop.db.rewrite(sql)).sql.length;
  };
  expect(await sizeWith(400)).toBeLessThan(12 * (await sizeWith(40)));
});

it('gives a value without an order where every repair takes the same arm', async () => {
  const sql = (limit: number) =>
    `select case when sum(amount) > ${limit} then '{"a": 1}'::json else '{}' end from sales`;
  expect(await shop.lines(sql(100))).toEqual(['{"a": 1}|{"a": 1}|t']);
  expect(await shop.lines(sql(112))).toEqual(['||f']);
});

it('keeps two columns of a subquery apart under ROLLUP, though they are one expression', async () => {
  const sql = `select a, b, count(*) from (select price as a, price as b from visit where id = 2) v
    group by rollup (a, b) order by a, b`;
  expect(await shop.lines(sql)).toEqual(['2.00|2.00|1|1|t', '2.00||1|1|t', '||1|1|t']);
});

it('expands a set-returning function in the select list', async () => {
  const sql = 'select tag, count(*) from (select unnest(tags) as tag from visit) v group by 1 order by 1';
  expect(await shop.lines(sql)).toEqual(['a|2|2|t', 'b|1|1|t']);
});

it.each([
  ['select count(t), count(s) from sales s left join store t on t.store_id = s.id', ['2|2|3|3|t']],
  [
    'select size, json_agg(t) from store t group by 1 order by 1',
    ['1|||f', '2|[{"store_id":2,"city":"Paris","size":2}]|[{"store_id":2,"city":"Paris","size":2}]|t'],
  ],
  [
    'select jsonb_agg(t.*) from sales s left join store t on t.store_id = s.id + 5 where id = 1',
    ['[null]|[null]|t'],
  ],
  [
    'select row_to_json(t) from (select store_id as whole_row, count(*) as "N" from sales where id > 1 group by 1) t',
    ['{"whole_row":2,"N":2}|{"whole_row":2,"N":2}|t'],
  ],
  ['select to_jsonb(t) from (select sum(amount) from sales) t', ['||f']],
])('reads a whole row as its columns: %s', async (sql, lines) => {
  expect(await shop.lines(sql)).toEqual(lines);
});

it('refuses, once it runs, to group by a range with too many values', async () => {
  const sql =
    'select n, count(*) from (select sum(amount * 20000) as n from sales group by store_id) s group by 1';
  await expect(shop.db.query(sql)).rejects.toMatchObject({
    code: '0A000',
    message: expect.stringContaining('too many values to list'),
  });
});
