/** What the message must name, and the statement, with ▸ wherever the error may point. */
export type Refusal = [name: RegExp, sql: string];

export const CONSTRUCTS: Refusal[] = [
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
  [/string_agg/, `select ▸string_agg(name, ',') from store`],
  [/array_agg/, 'select ▸array_agg(name order by name) from store'],
  [/json_agg/, 'select ▸json_agg(name) from store'],
  [/whole-row/, 'select count(distinct ▸s) from store s'],
  [/ONLY/, 'select count(*) from only ▸sales'],
  [/product_of/, 'select ▸product_of(qty) from sales'],
  [/sum/, 'select ▸mine.sum(qty) from sales'],
  [/distinct/i, 'select ▸sum(distinct amount) from sales'],
  [/distinct/i, 'select ▸avg(distinct amount) from sales'],
  [/distinct on/i, '▸select ▸distinct on (▸store_id) store_id, amount from sales'],
  [/random/, 'select count(*) from sales where ▸random() < 0.5'],
  [/random/, 'select sum(amount * ▸random()) from sales'],
  [/clock_timestamp/, 'select count(*) from sales group by ▸clock_timestamp() > sold_at'],
  [/coin/, 'select count(*) from sales s join store st on st.store_id = s.store_id and ▸coin()'],
  [/random/, 'select sum(x) from (select ▸random() as x from sales) s'],
  [/unnest/, 'select ▸unnest(tags), count(*) from product group by 1'],
  [/unnest|function/, 'select tag, count(*) from product, ▸unnest(tags) tag group by 1'],
  [/random\(\) in the view "toss"/, 'select sum(amount) from sales where (select heads from ▸toss)'],
  [/random\(\) in the view "toss"/, 'select sum(amount) from sales where exists (table ▸lucky)'],
  [/TABLESAMPLE in the view "sampled"/, 'select count(*) from ▸sampled'],
  [/TABLESAMPLE in the view "sampled"/, 'select count(*) from sales join ▸sampled using (store_id)'],
  [/tablesample/i, 'select count(*) from ▸sales ▸tablesample ▸bernoulli (10)'],
];

/** No range follows from the operands' ranges. A strong answer has no range, and so can give these. */
export const FORMULAS: Refusal[] = [
  [/sin/, 'select ▸sin(sum(amount)) from sales'],
  [/%/, 'select ▸sum(qty) ▸% 2 from sales'],
  [/abs/, 'select store_id from sales group by 1 having ▸abs(sum(amount)) > 1'],
  [/text|cast/i, 'select ▸sum(qty)▸::▸text from sales'],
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
    `select g.d, sum(amount) from ▸generate_series(date '2024-01-01', '2024-01-10', '1 day') g(d) left join ▸sales s on s.day = g.d group by 1`,
  ],
  [
    /lateral|limit/i,
    'select sum(x.amount) from store st, ▸lateral ▸(▸select amount from ▸sales s where s.store_id = st.store_id limit ▸1) x',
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
  [/subquer/i, 'select * from calendar limit ▸(▸select ▸count(*) from ▸store)'],
  [
    /subquer/i,
    'select * from calendar order by ▸(▸select ▸max(qty) from ▸sales where sales.day = calendar.day)',
  ],
  [/subquer/i, 'select ▸array▸(▸select distinct ▸region from ▸store)'],
  [/subquer|values/i, '▸values (▸(▸select ▸count(*) from ▸sales))'],
  [/subquer|function/i, 'select * from ▸generate_series(1, ▸(▸select ▸count(*) from ▸store))'],
  [/subquer/i, 'select count(*) from calendar c where ▸exists ▸(▸select from ▸sales s where s.day ▸= c.day)'],
  [/subquer/i, 'select sum(▸(▸select qty from ▸sales s where s.day ▸= c.day limit ▸1)) from calendar c'],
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
    '▸select name, total from ▸store join ▸(▸select store_id, ▸sum(amount) as total from sales group by 1) totals using (store_id)',
  ],
  [/limit/i, 'select sum(amount) from ▸(▸select amount from ▸sales order by amount limit ▸10) top'],
  [/offset/i, 'select sum(amount) from ▸(▸select amount from ▸sales offset ▸10) rest'],
  [/union/i, 'select count(*) from ▸(▸select ▸name from ▸store ▸union all select name from product) names'],
  [/union/i, '▸select ▸count(*) from ▸sales ▸union ▸select ▸count(*) from ▸store'],
  [/except/i, '▸select region from ▸store group by 1 ▸except ▸select ▸region from ▸region'],
  [/intersect/i, '▸select distinct region from ▸store ▸intersect ▸select ▸region from ▸region'],
  [
    /recursive|union/i,
    '▸with recursive ▸up as (select ▸id, qty from ▸sales union all select id, qty + 1 from up where qty < 3) select sum(qty) from ▸up',
  ],
];

/** Each reaches an aggregate over a keyed table by way of something in the catalog, or of another statement. */
export const ROUTES: Refusal[] = [
  [/stddev/, 'select * from ▸spread'],
  [/stddev/, 'select * from ▸spread_again'],
  [/stddev/, 'table ▸spread'],
  [/stddev/, 'select * from ▸mine.spread'],
  [/aggregat/i, 'select ▸max(total) from ▸totals'],
  [/join/i, '▸select * from ▸totals join ▸store using (store_id)'],
  [/subquer/i, 'select ▸(▸select total from ▸totals limit 1)'],
  [/limit/i, 'select sum(amount) from ▸first_sales'],
  [/all_sales/, 'select sum(amount) from ▸all_sales()'],
  [/written as a field/, 'select ▸s.count from sales s'],
  [/city_of/, 'select ▸city_of(store_id), count(*) from sales group by 1'],
  [/event_2024/, 'select count(*) from ▸event_2024'],
  [/stddev/, 'with s as (select ▸stddev(amount) from sales) select * from s'],
  [/stddev/, 'with s as materialized (select * from sales) select ▸stddev(amount) from s'],
  [/stddev/, '(select ▸stddev(amount) from sales)'],
  [/stddev/, 'select 1 union all select ▸stddev(amount) from sales'],
  [/stddev/, 'select ▸stddev(amount) from public.sales'],
  [/stddev/, 'select ▸stddev(amount) from U&"s\\0061les"'],
  [/stddev/, `/* é 😀 */ select 'ü', ▸stddev(amount) from SALES`],
  [/stddev/, 'select ▸stddev(amount) from t'],
  [/stddev/, 'explain analyze select ▸stddev(amount) from sales'],
  [/stddev/, 'create table copied as select ▸stddev(amount) from sales'],
  [/stddev/, 'select ▸stddev(amount) into copied from sales'],
  [/stddev/, 'create view copied as select ▸stddev(amount) from sales'],
  [/stddev/, 'create materialized view copied as select ▸stddev(amount) from sales'],
  [/stddev/, 'copy (select ▸stddev(amount) from sales) to stdout'],
  [/stddev/, 'prepare copied as select ▸stddev(amount) from sales'],
  [/stddev/, 'declare copied cursor with hold for select ▸stddev(amount) from sales'],
  [/stddev/, 'explain create table copied as select ▸stddev(amount) from sales'],
  [/stddev/, 'select 1; select ▸stddev(amount) from sales'],
];

export const REFUSALS_SETUP = `
  create schema mine;
  create aggregate product_of(numeric) (sfunc = numeric_mul, stype = numeric);
  create aggregate mine.sum(int) (sfunc = int4mul, stype = int);
  create function coin() returns boolean language sql volatile as 'select random() < 0.5';
  create function all_sales() returns setof sales language sql stable as 'select * from sales';
  create function city_of(int) returns text language sql stable as 'select name from store where store_id = $1';
  create table visit (store_id int, people int);
  create view toss as select random() < 0.5 as heads;
  create view lucky as select from toss where heads;
  create view sampled as select * from visit tablesample bernoulli (50);
  create table event (id int, year int) partition by list (year);
  create table event_2024 partition of event for values in (2024);
  create view spread as select stddev(amount) from sales;
  create view spread_again as select * from spread;
  create view mine.spread as select stddev(amount) from sales_wide;
  create view totals as select store_id, sum(amount) as total from sales group by store_id;
  create view first_sales as select * from sales limit 10;
  create function wide_amounts() returns table (a numeric) language sql stable as 'select amount from sales_wide';
  create function listed_amounts() returns table (a numeric) language plpgsql stable as
    'begin return query select amount from calendar c join calendar d on true, sales; end';
  create function relayed_amounts() returns table (a numeric) language sql stable as 'select * from wide_amounts()';
`;
