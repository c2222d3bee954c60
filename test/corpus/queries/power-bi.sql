--- a card
select sum("rows"."amount") as "a0" from (select "_"."amount" from "public"."sales" "_" where "_"."qty" > 2) "rows"
--- a bar chart
select "rows"."region" as "region", sum("rows"."amount") as "a0" from (select "$Outer"."amount", "$Inner"."region" from "public"."sales" "$Outer" left outer join "public"."store" "$Inner" on ("$Outer"."store_id" = "$Inner"."store_id")) "rows" group by "region" limit 1000001
--- a slicer
select "rows"."category" as "category" from "public"."product" "rows" group by "category" limit 1000001
--- a sorted table
select "_"."store_id", "_"."a0" from (select "rows"."store_id" as "store_id", sum("rows"."amount") as "a0" from "public"."sales" "rows" group by "store_id") "_" order by "_"."a0" desc, "_"."store_id" limit 501
--- renamed twice
select "_"."k" as "Store", "_"."v" as "Units" from (select "_"."store_id" as "k", "_"."a0" as "v" from (select "rows"."store_id", sum(cast("rows"."qty" as decimal)) as "a0" from "public"."sales" "rows" group by "store_id") "_") "_" order by "Store"
--- a distinct count with blanks
select count(distinct("rows"."discount")) + max(case when "rows"."discount" is null then 1 else 0 end) as "a0" from "public"."sales" "rows"
--- an average in two parts
select "rows"."returned" as "returned", sum("rows"."amount") as "a0", count("rows"."amount") as "a1" from (select "$Table"."returned" as "returned", "$Table"."amount" as "amount" from "public"."sales" "$Table") "rows" group by "returned" limit 1000001
--- nested sources
select "rows"."category", count(1) as "a0" from (select "_"."category", "_"."qty" from (select "$Outer"."qty", "$Inner"."category" from (select "qty", "product_id" as "product_id2" from "public"."sales" "$Table") "$Outer" inner join "public"."product" "$Inner" on ("$Outer"."product_id2" = "$Inner"."product_id")) "_" where ("_"."category" in ('toys', 'food')) and "_"."qty" is not null) "rows" group by "category"
--- a date table
select "rows"."fiscal_year", "rows"."quarter", sum("rows"."amount") as "a0" from (select "$Outer"."amount", "$Inner"."fiscal_year", "$Inner"."quarter" from "public"."sales" "$Outer" left outer join "public"."calendar" "$Inner" on ("$Outer"."day" = "$Inner"."day")) "rows" group by "fiscal_year", "quarter"
--- distinct rows
select distinct "_"."Region", "_"."region" from "public"."store" "_" order by "_"."Region", "_"."region" limit 101
