--- a measure by a dimension
SELECT CAST("store"."region" AS TEXT) AS "region", SUM("sales"."amount") AS "sum:amount:ok" FROM "public"."sales" "sales" INNER JOIN "public"."store" "store" ON ("sales"."store_id" = "store"."store_id") GROUP BY 1
--- a grand total
SELECT SUM("sales"."qty") AS "sum:qty:ok" FROM "public"."sales" "sales" HAVING (COUNT(1) > 0)
--- number of records
SELECT SUM(1) AS "sum:Number of Records:ok", CAST(TRUNC(EXTRACT(YEAR FROM "sales"."day")) AS INTEGER) AS "yr:day:ok" FROM "public"."sales" "sales" GROUP BY 2
--- custom SQL
SELECT "Custom SQL Query"."category" AS "category", AVG(CAST("Custom SQL Query"."qty" AS DOUBLE PRECISION)) AS "avg:qty:ok" FROM (select p.category, s.qty from sales s join product p using (product_id)) "Custom SQL Query" GROUP BY 1
--- the domain of a filter
SELECT "product"."category" AS "category" FROM "public"."product" "product" GROUP BY 1 ORDER BY 1 ASC NULLS FIRST
--- the range of a filter
SELECT MIN("sales"."day") AS "TEMP(none:day:qk lower)(290714814)(0)", MAX("sales"."day") AS "TEMP(none:day:qk upper)(290714814)(0)" FROM "public"."sales" "sales" HAVING (COUNT(1) > 0)
--- ATTR
SELECT "sales"."store_id" AS "store_id", MIN("store"."name") AS "TEMP(attr:name:nk)(1)(0)", MAX("store"."name") AS "TEMP(attr:name:nk)(2)(0)" FROM "public"."sales" "sales" LEFT JOIN "public"."store" "store" ON ("sales"."store_id" = "store"."store_id") GROUP BY 1
--- a calculated field
SELECT SUM((CASE WHEN "sales"."qty" = 0 THEN NULL ELSE "sales"."amount" * COALESCE("sales"."qty", 1) END)) AS "sum:Calculation_5521:ok", (CASE WHEN "sales"."returned" THEN 1 WHEN NOT "sales"."returned" THEN 0 ELSE NULL END) AS "returned" FROM "public"."sales" "sales" GROUP BY 2
--- top N
SELECT "sales"."product_id" AS "product_id", SUM("sales"."amount") AS "$__alias__0" FROM "public"."sales" "sales" GROUP BY 1 ORDER BY 2 DESC NULLS LAST, 1 ASC NULLS FIRST LIMIT 3
--- a filter on a measure
SELECT "sales"."store_id" AS "store_id", COUNT(DISTINCT "sales"."day") AS "ctd:day:ok" FROM "public"."sales" "sales" GROUP BY 1 HAVING ((SUM("sales"."amount") >= 4100.9999999999) AND (SUM("sales"."amount") <= 4300.0000000001))
--- a right join
SELECT "store"."active" AS "active", COUNT("sales"."discount") AS "cnt:discount:ok" FROM "public"."store" "store" RIGHT JOIN "public"."sales" "sales" ON ("store"."store_id" = "sales"."store_id") GROUP BY 1
--- a constant group
SELECT 1 AS "one", COUNT(1) AS "cnt:sales:ok" FROM "public"."sales" "sales" GROUP BY 1
