import type { Refusal } from './refusals.js';

// Composed queries. They are bounded, and refused only as a strong answer, which is a matter of single blocks.

export const FUNCTIONS: Refusal[] = [
  [/window/i, 'select store_id, ▸sum(sum(amount)) ▸over (order by store_id) from sales group by store_id'],
  [/window/i, 'select store_id, ▸rank() ▸over (order by sum(amount) desc) from sales group by store_id'],
  [/window/i, 'select id, ▸sum(amount) ▸over (partition by store_id) from sales'],
  [/window/i, 'select ▸count(*) ▸over w from sales window w as ▸()'],
  [/window/i, 'select sum(n) from (select ▸row_number() ▸over () as n from sales) s'],
  [/percentile_cont/, 'select ▸percentile_cont(0.5) within group (order by amount) from sales'],
  [/mode/, 'select ▸mode() within group (order by qty) from sales'],
  [/stddev/, 'select ▸stddev(amount) from sales'],
  [/corr/, 'select store_id from sales group by 1 having ▸corr(qty, amount) > 0'],
  [/variance/, 'select store_id from sales group by 1 order by ▸variance(amount)'],
  [/string_agg/, `select ▸string_agg(name, ',' order by name) from store`],
  [/array_agg/, 'select ▸array_agg(name order by name) from store'],
  [/json_agg/, 'select ▸json_agg(name order by name) from store'],
  [/product_of/, 'select ▸product_of(qty) from sales'],
  [/sum/, 'select ▸mine.sum(qty) from sales'],
  [/distinct/i, 'select ▸sum(distinct amount) from sales'],
  [/distinct/i, 'select ▸avg(distinct amount) from sales'],
  [/distinct on/i, '▸select ▸distinct on (▸store_id) store_id, amount from sales order by store_id, amount'],
  [/unnest/, 'select ▸unnest(tags), count(*) from product group by 1'],
  [/unnest|function/, 'select tag, count(*) from product, ▸unnest(tags) tag group by 1'],
];

export const JOINS: Refusal[] = [
  [/join/i, 'select count(*) from ▸sales ▸cross join ▸store'],
  [/join/i, 'select count(*) from ▸sales, ▸store'],
  [/join/i, 'select count(*) from ▸store st join ▸product p on ▸st.name ▸= p.name'],
  [/join/i, 'select count(*) from ▸sales s join ▸store st on ▸s.store_id ▸< st.store_id'],
  [
    /join/i,
    'select count(*) from ▸sales s join ▸store st on ▸s.store_id = st.store_id ▸or s.qty = st.store_id',
  ],
  [/join/i, 'select count(*) from ▸sales s join ▸shipment h on ▸h.order_id ▸= s.qty'],
  [/join/i, 'select count(*) from ▸sales a join ▸sales b on ▸a.store_id ▸= b.store_id'],
  [/join/i, 'select count(*) from ▸sales s join ▸visit v on ▸v.store_id ▸= s.store_id'],
  [
    /join|fact/i,
    'select sum(amount), sum(fee) from ▸sales s join ▸store st using (store_id) join ▸shipment h on ▸h.to_store ▸= st.store_id',
  ],
  [/join/i, 'select name, ▸count(*) from ▸store ▸left join ▸sales using (store_id) group by name'],
  [/join/i, 'select ▸qty, sum(amount) from ▸sales ▸right join ▸store using (store_id) group by ▸qty'],
  [/full/i, 'select count(*) from ▸sales ▸full join ▸store using (store_id)'],
  [
    /generate_series|function|join/i,
    `select g.d, max(amount) from ▸generate_series(date '2024-01-01', '2024-01-10', '1 day') g(d) left join ▸sales s on s.day = g.d group by 1`,
  ],
  [
    /lateral|limit/i,
    'select sum(x.amount) from store st, ▸lateral ▸(▸select amount from ▸sales s where s.store_id = st.store_id order by amount limit ▸1) x',
  ],
];

export const SUBQUERIES: Refusal[] = [
  [/subquer/i, 'select ▸(▸select ▸sum(amount) from ▸sales)'],
  [
    /subquer/i,
    'select name, ▸(▸select ▸count(*) from ▸sales s where s.store_id = st.store_id) from store st',
  ],
  [/subquer/i, 'select * from sales where amount > ▸(▸select ▸avg(amount) from ▸sales)'],
  [/subquer/i, 'select count(*) from sales where amount > ▸(▸select ▸avg(amount) from ▸sales)'],
  [/subquer/i, 'select * from calendar where day ▸in ▸(▸select day from ▸sales group by ▸day)'],
  [/subquer/i, 'select * from calendar where ▸exists ▸(▸select distinct ▸region from ▸store)'],
  [
    /subquer/i,
    'select * from calendar order by ▸(▸select ▸max(qty) from ▸sales where sales.day = calendar.day)',
  ],
  [/subquer/i, 'select ▸array▸(▸select distinct ▸region from ▸store order by 1)'],
  [/subquer|values/i, '▸values (▸(▸select ▸count(*) from ▸sales))'],
  [/subquer|function/i, 'select * from ▸generate_series(1, ▸(▸select ▸count(*) from ▸store))'],
  [/subquer/i, 'select count(*) from calendar c where ▸exists ▸(▸select from ▸sales s where s.day ▸= c.day)'],
  [
    /subquer/i,
    'select sum(▸(▸select qty from ▸sales s where s.day ▸= c.day order by qty limit ▸1)) from calendar c',
  ],
  [/subquer/i, 'select store_id from sales group by 1 having count(*) > ▸(▸select ▸count(*) from ▸store)'],
  [
    /subquer|not in/i,
    'select count(*) from sales where ▸store_id ▸not in ▸(▸select store_id from ▸store where active)',
  ],
  [/subquer|key/i, 'select count(*) from store where ▸store_id ▸in ▸(▸select store_id from ▸sales)'],
  [
    /aggregat/i,
    'select ▸avg(total) from ▸(▸select ▸sum(amount) as total from ▸sales group by store_id) totals',
  ],
  [/aggregat|distinct/i, 'select ▸count(*) from ▸(▸select distinct ▸store_id from ▸sales) stores'],
  [
    /join/i,
    '▸select name, total from ▸store join ▸(▸select ▸store_id, ▸sum(amount) as total from ▸sales group by 1) totals using (store_id)',
  ],
  [/limit/i, 'select sum(amount) from ▸(▸select amount from ▸sales order by amount limit ▸10) top'],
  [/offset/i, 'select sum(amount) from ▸(▸select amount from ▸sales order by amount offset ▸10) rest'],
  [/union/i, 'select count(*) from ▸(▸select ▸name from ▸store ▸union all select name from product) names'],
  [/union/i, '▸select ▸count(*) from ▸sales ▸union ▸select ▸count(*) from ▸store'],
  [/except/i, '▸select region from ▸store group by 1 ▸except ▸select ▸region from ▸region'],
  [/intersect/i, '▸select distinct region from ▸store ▸intersect ▸select ▸region from ▸region'],
];

export const VIEWS: Refusal[] = [
  [/stddev/, 'select * from ▸spread'],
  [/stddev/, 'select * from ▸mine.spread'],
  [/aggregat/i, 'select ▸max(total) from ▸totals'],
  [/join/i, '▸select * from ▸totals join ▸store using (store_id)'],
  [/subquer/i, 'select ▸(▸select total from ▸totals order by 1 limit 1)'],
  [/limit/i, 'select sum(amount) from ▸first_sales'],
];

/** A strong answer has no range, and so can give these too. */
export const FORMULAS = [
  'select sin(sum(amount)) from sales',
  'select sum(qty) % 2 from sales',
  'select store_id from sales group by 1 having abs(sum(amount)) > 1',
  'select sum(qty)::text from sales',
];
