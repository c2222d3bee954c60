--- a snowflake
select r.manager, sum(s.amount), max(r.target) from sales s join store st using (store_id) join region r on r.region = st.region group by r.manager order by 1;
--- joins in parentheses
select manager, count(*) from sales s left join (store st join region r using (region)) on st.store_id = s.store_id group by 1 order by 1
--- the fact table last
select r.manager, p.category, sum(qty) from region r, store st, product p, sales s where r.region = st.region and s.product_id = p.product_id and st.store_id = s.store_id group by 1, 2 order by 1, 2
--- a natural join
select manager, count(*) from store natural join region group by manager order by manager
--- a table without a declared key
select c.quarter, c.holiday, sum(s.amount) from sales s join calendar c on c.day = s.day group by 1, 2 order by 1, 2
--- a condition in a left join
select st.name, count(*), count(st.store_id) from sales s left join store st on st.store_id = s.store_id and st.active and s.qty > 2 group by st.name order by st.name nulls first
--- a condition across tables
select count(*) from shipment join store a on a.store_id = from_store join store b on b.store_id = to_store where a.region is distinct from b.region or weight > 10
--- a composite key
select order_id, count(*), sum(weight), sum(distance), avg(weight), avg(distance) from shipment group by order_id order by order_id limit 5 offset 2
--- sums of every type
select sum(line), sum(order_id), sum(fee), sum(transit), sum(insured), avg(line), avg(insured) from shipment
--- extremes of every type
select min(status), max(status), min(fee), max(transit), min(insured), max(boxes), min(sent), max(origin), min(weight) from shipment
--- fixed-width and varying text
select country, min(email), max(country), count(profile), count(distinct token) from customer group by country order by country
--- an array as a group
select boxes, count(*) from shipment where boxes[1] = 1 or 2 = any(boxes) group by boxes order by boxes
--- a json column
select c.profile ->> 'plan' as plan, sum((c.profile ->> 'seats')::int * line) from shipment s join customer c on c.id = s.customer_id group by 1 order by 1
--- a collation
select name collate "C" as name, max(note collate "C") from sales join store using (store_id) group by 1 order by 1 desc
--- a function of the user's
select store_id, sum(with_tax(amount)) from sales where with_tax(amount) > 10 group by 1 order by 1
--- a view over a view
select region, category, round(avg(net), 2) as mean from kept_sales group by region, category order by region, category
--- cube
select region, category, grouping(region) as all_regions, grouping(category) as all_categories, sum(amount), count(distinct qty) from sales_wide group by cube (region, category) order by 3, 4, 1, 2
--- grouping sets
select returned, qty, count(*), avg(amount) from sales group by grouping sets ((returned), (qty), ()) order by grouping(returned, qty), returned, qty
--- a rollup after a plain group
select store_id, case when grouping(returned) = 1 then 'all' else returned::text end as returned, sum(qty) from sales group by store_id, rollup (returned) having grouping(returned) = 1 or sum(qty) > 30 order by 1, 2
--- a grouping set twice
select returned, count(*) from sales group by grouping sets ((returned), (returned), (), ())
--- a rollup of nothing
select store_id, count(*), sum(amount) from sales where qty > 99 group by rollup (store_id)
--- an expression over a group
select upper(region) || '!' as label, length(region), count(*) from store group by region order by region
--- a group in a formula
select qty, sum(amount) * qty as weighted, count(*) + qty as shifted from sales group by qty order by qty
--- a group that is not selected
select sum(amount) from sales group by store_id order by store_id desc
--- HAVING on a group
select qty, count(*) from sales group by qty having qty > 2 and count(*) <> 28 order by qty
--- one aggregate twice
select sum(amount), sum(amount), sum(amount) as again from sales
--- integer division
select store_id, sum(qty) / count(*) as whole, -sum(qty) / 7 as negative, sum(qty)::numeric / count(*) as exact from sales group by 1 order by 1
--- rounding
select round(sum(amount)), round(avg(amount), 1), sum(amount)::int, avg(qty)::numeric(6,3), cast(count(*) as real) from sales
--- nullif and coalesce
select store_id, nullif(count(*) filter (where returned), 0) as returns, coalesce(max(discount) filter (where qty > 9), min(amount), 0) as fallback from sales group by 1 order by 1
--- money and intervals in formulas
select sum(fee) / count(*) as fee, sum(transit) / 2 as half, max(sent) - min(sent) as shift from shipment
--- dates in a formula
select store_id, max(day) - min(day) as days_open from sales group by store_id order by 2, 1
--- count of distinct expressions
select count(distinct date_trunc('month', sold_at)), count(distinct qty % 3), count(distinct (store_id, product_id)), count(distinct region) from sales join store using (store_id)
--- fetch with ties {"sortedBy": [1]}
select product_id, count(*) from sales group by product_id order by count(*) desc fetch first 2 rows with ties
--- column aliases on a table
select b, sum(d) from sales as s(a, b, c, d) group by b order by b
--- chained CTEs
with recent as (select * from sales where day >= '2024-03-01'), located as (select r.amount, st.region from recent r join store st using (store_id)), totals as (select region, sum(amount) as total from located group by region) select total, region from totals order by total desc
--- a CTE named like a table
with store as (select * from public.store where active) select name, count(*) from sales join store using (store_id) group by name order by name
--- a union under an outer select
select * from (select 'store' as kind, count(*) as n from store union all select 'product', count(*) + 1 from product union all select 'sale', count(*) from sales) counts order by n desc
--- literals of every kind
select count(*) from sales where note in (E'a\nb', $$C:\$$, U&'a\005Fb') and amount > 1e1 and (qty > 1 or returned) is not null and note like 'a\_b' escape '\'
--- names like the product's own
select store_id as independent, product_id as share, sum(amount) as glb from sales as facts where qty = 1 group by 1, 2 order by 1, 2
--- a filter over totals
select * from (select store_id, sum(amount) as total from sales group by 1) totals where total > 4200 order by store_id
--- a case over aggregates
select store_id, case when count(discount) = 0 then 0 else sum(amount) / count(discount) end as each, sum(qty) > 100 as busy from sales group by 1 order by 1
--- several subqueries in the filter
select sum(amount) from sales s where store_id in (select store_id from store where region = 'EU') and exists (select from product p where p.product_id = s.product_id and tags @> '{a}')
--- order by an operator
select region, count(*) from store group by region order by 2 using >, region using >
