-- Queries that the generator does not draw: other types, CTEs that are read twice, and what analysts write.

--- a running total by date
select date '2024-01-01' + day as d, sum(sum(amount)) over (order by date '2024-01-01' + day) as x from sale group by 1
--- a moving average over days
select d, avg(total) over (order by d range between interval '2 days' preceding and current row) as x
from (select date '2024-01-01' + day as d, sum(amount) as total from sale group by 1) days
--- growth on the day before
select day, sum(amount) - lag(sum(amount)) over (order by day) as x from sale group by day
--- a date spine with zeros and a running total
select d, sum(coalesce(total, 0)) over (order by d) as x from generate_series(1, 6) d
left join (select day, sum(amount) as total from sale group by 1) s on s.day = d
--- intervals in a frame
select sale_id, sum(qty * interval '1 hour') over (order by day) as x, avg(qty * interval '1 hour') over (partition by day) as y from sale
--- a median of intervals
select percentile_cont(0.5) within group (order by qty * interval '1 hour') as x from sale
--- money in a frame
select sale_id, sum(amount::money) over (order by day) as x from sale
--- reals in a frame
select sale_id, sum(amount::real) over (order by day) as x, avg(amount::real) over (order by day) as y from sale
--- the gap between dates
select sale_id, d - lag(d) over (partition by sold_in order by d, sale_id) as x from (select sale_id, sold_in, date '2024-01-01' + day as d from sale) s
--- cohorts by first day
select first_day, count(*) as x from (select sold_in, min(date '2024-01-01' + day) as first_day from sale group by 1) f group by 1
--- retention since the first day
with firsts as (select sold_in, min(day) as first_day from sale group by 1)
select day - first_day as age, count(distinct sold_in) as x from sale join firsts using (sold_in) group by 1
--- a CTE compared with its own maximum
with totals as (select sold_in, sum(amount) as total from sale group by 1)
select sold_in, total from totals where total = (select max(total) from totals)
--- a CTE joined to itself
with totals as (select day, sum(amount) as total from sale group by 1)
select a.day, a.total - b.total as x from totals a left join totals b on b.day = a.day - 1
--- two grouped facts in a full join
select k, coalesce(a, 0) - coalesce(b, 0) as x
from (select sold_in as k, sum(amount) as a from sale group by 1) s full join (select paid_in as k, sum(cost) as b from refund group by 1) r using (k)
--- a key join in each arm of an OR
select count(*) as x, sum(amount) as y from sale, shop where (sold_in = shop_id and city = 'a') or (sold_in = shop_id and qty > 1)
--- a bridge table
select label, sum(amount) as x from sale join tag on tagged = sold_in group by 1
--- a chain of left joins from a dimension
select city, count(sale_id) as x, sum(cost) as y from shop left join sale on sold_in = shop_id left join refund on of_sale = sale_id group by 1
--- a subquery that skips a level
select count(*) as x from shop where exists (select from sale where sold_in = shop_id and exists (select from refund where of_sale = sale_id and paid_in = shop_id))
--- relational division
select count(*) as x from shop where not exists (select from tag where not exists (select from sale where sold_in = shop_id and day = tagged))
--- rank by a correlated count
select sale_id, (select count(*) from sale b where b.amount > a.amount) as x from sale a
--- a running total by a correlated sum
select day, (select sum(b.amount) from sale b where b.day <= a.day) as x from sale a group by day
--- rank of groups by a correlated count
with totals as (select sold_in, sum(qty) as total from sale group by 1)
select sold_in, (select count(*) from totals b where b.total > a.total) as x from totals a
--- a correlated union
select shop_id, (select count(*) from (select day from sale where sold_in = shop_id union select of_sale from refund where paid_in <> shop_id) u) as x from shop
--- a correlated join of two correlated subqueries
select shop_id, (select count(*) from (select day from sale where sold_in < shop_id group by 1) a join (select of_sale from refund where paid_in <> shop_id group by 1) b on day = of_sale) as x from shop
--- a correlated HAVING
select shop_id, (select sum(qty) from sale where sold_in = shop_id having count(*) > 1) as x from shop
--- a correlated count of no rows in EXISTS
select count(*) as x from shop where exists (select count(*) from sale where sold_in = shop_id having count(*) = 0)
--- IN a correlated count
select count(*) as x from shop where size - 1 in (select count(*) from sale where sold_in = shop_id)
--- a lateral total with a condition
select shop_id, n from shop left join lateral (select count(*) as n from sale where sold_in = shop_id) s on n < 2
--- a subquery in an outer join's condition
select shop_id, count(sale_id) as x from shop left join sale on sold_in = shop_id and amount > (select avg(cost) from refund) group by 1
--- a correlated subquery in an outer join's condition
select shop_id, count(sale_id) as x from shop left join sale on sold_in = shop_id and day = (select max(b.day) from sale b where b.sold_in = shop_id) group by 1
--- a subquery in an aggregate
select sold_in, sum(case when exists (select from refund where of_sale = sale_id) then amount else 0 end) as x from sale group by 1
--- a guarded subquery
select shop_id, case when size > 0 then (select sum(qty) / size from sale) end as x from shop
--- a window over grouping sets
select city, day, rank() over (partition by grouping(city, day) order by sum(qty) desc) as x from sale join shop on sold_in = shop_id group by rollup (city, day)
--- a sum over grouping sets
select sum(total) as x from (select day, sum(qty) as total from sale group by rollup (day)) s
--- distinct with a window
select distinct sold_in, sum(amount) over (partition by sold_in) as x, first_value(day) over (partition by sold_in order by day) as y from sale
--- distinct with a rank
select distinct day, dense_rank() over (order by day) as x, count(*) over (order by day) as y from sale
--- distinct with the last value
select distinct sold_in, last_value(day) over (partition by sold_in order by day) as x from sale
--- gaps and islands
select count(*) as x from (select day - row_number() over (order by day) as island from (select distinct day from sale where day is not null) d group by day) i group by island
--- sessions
select sale_id, sum(is_new) over (order by day, sale_id) as x
from (select sale_id, day, case when day - lag(day) over (order by day, sale_id) > 1 then 1 else 0 end as is_new from sale) s
--- a cumulative share
select sold_in, sum(sum(abs(amount))) over (order by sum(abs(amount)) desc, sold_in) / nullif(sum(sum(abs(amount))) over (), 0) as x from sale group by 1
--- quartiles
select tile, avg(total) as x from (select ntile(2) over (order by sum(qty), sold_in) as tile, sum(qty) as total from sale group by sold_in) t group by 1
--- a z-score
select sale_id, (amount - avg(amount) over ()) / nullif(stddev(amount) over (), 0) as x from sale
--- the greatest text in a frame
select shop_id, max(city::varchar) over (order by size) as x, lag(city) over (order by size, shop_id, city) as y from shop
--- json beside a rank
select sale_id, json_build_object('q', qty)::text as j, rank() over (order by amount) as x from (select *, to_json(qty) as unordered from sale) s
--- a filter above a last limit's subquery
select * from (select sold_in, sum(qty) as total from sale group by 1 order by 2 desc, 1 limit 2) top where total > 1
--- a total of the top rows beside the rest
with top as (select sold_in from sale group by 1 order by sum(qty) desc, 1 limit 1)
select sold_in in (select sold_in from top) as is_top, sum(qty) as x from sale group by 1
--- the same numbers on both sides of a join
with numbered as (select sale_id, qty, row_number() over (order by day, sale_id, qty) as n from sale)
select sum(b.qty - a.qty) as x from numbered a join numbered b on b.n = a.n + 1
--- an average that equals itself
select count(*) as x from (select sold_in, avg(qty) as a, sum(qty)::numeric / nullif(count(qty), 0) as b from sale group by 1) s where a >= b
--- groups above the average group
select sold_in from sale group by 1 having avg(amount) >= (select avg(amount) from sale)
--- a difference of totals in a set operation
select sum(qty) as x from sale group by day except select count(*) from refund group by paid_in
--- averages in a set operation
select sold_in, sum(amount) as x from sale group by 1 except select paid_in, sum(cost) from refund group by 1
--- the count of distinct totals
select count(distinct total) as x from (select sum(qty) as total from sale group by day) s
--- first and last in a sliding frame
select day, first_value(sum(qty)) over w as x, last_value(sum(qty)) over w as y from sale group by day window w as (order by day rows between 1 preceding and 1 following)
--- the rest of a partition after the next row
select day, sum(sum(qty)) over (order by day rows between unbounded preceding and 1 following) as x from sale group by day
--- zeros for the NULLs of a union
select coalesce(total, 0) as x from (select sum(qty) as total from sale group by day union all select max(paid_in) from refund group by of_sale) u
--- counts of other types in a frame
select sale_id, count(md5(qty::text)::uuid) over (order by day) as x, count(qty > 0) over (order by day) as y, count(to_jsonb(qty)) over (order by day) as z from sale
--- other types beside a row
select sale_id, lag(md5(qty::text)::uuid) over w as x, first_value(qty > 0) over w as y, lead(array[qty]) over w as z from sale window w as (order by day, sale_id, qty)
--- the greatest varchar of groups
select count(*) as x, max(least_city) as y from (select min(city)::varchar as least_city from shop group by size) s
--- the value before, by a key that may be NULL
select sale_id, qty, lag(qty) over (order by sale_id⟦, qty⟧) as x from sale
--- a difference of sums in a subquery that is read three times
select shop_id, size not in (select count(*) - sum(paid_in) from refund group by cost) as x from shop
--- a sum of differences in a subquery that is read three times
select count(*) as x from shop where size not in (select count(gap) from (select cost, count(*) - sum(paid_in) as gap from refund group by 1) r group by cost)
--- the cut of sums that may be NULL
select count(*) as x from (select day, sum(qty) as total from sale group by 1 order by 2 desc, 1 limit 2) top where total is null
--- a subquery that reads a grand total
select (select count(*) from sale where qty >= mean) as x from (select avg(qty) as mean from sale) m
--- a subquery that divides under a guard
select shop_id, case when size > 1 then (select sum(qty) / (size - 1) from sale) end as x from shop
--- a subquery that divides after a filter
select shop_id, (select sum(qty / (size - 1)) from sale) as x from shop where size > 1
--- a division after a join that drops the zeros
select sum(10 / (qty - 1)) as x from sale join refund on qty > paid_in
--- a division after a subquery that drops the zeros
select sum(10 / qty) as x from sale where qty in (select size from shop)
--- a filter that divides above a HAVING
select count(*) as x from (select qty from sale group by qty having min(qty) > 0) s where 10 / qty > 4
--- a CASE that keeps an aggregate in a subquery from dividing by zero
select shop_id, case size when 1 then 0 when 2 then -1 else (select sum(qty / (size - 1) / (size - 2)) from sale) end as x from shop
--- a CASE that keeps a subquery from giving two rows
select sum(case when shop_id > 1 then (select day from sale where sale_id <= 3 - shop_id) else 0 end) as x from shop
--- one subquery under two guards
select shop_id, case when size > 2 then (select count(*) from sale where sold_in = shop_id)
  else case when city = 'a' then -(select count(*) from sale where sold_in = shop_id) end end as x from shop
--- a guard that is a subquery itself
select sum(case when exists (select from refund where paid_in = shop_id and cost > 0) then (select max(amount) from sale where sold_in = shop_id) end) as x from shop
