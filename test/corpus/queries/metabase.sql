--- count of rows
-- Metabase:: userID: 3 queryType: MBQL queryHash: 41aa
SELECT COUNT(*) AS "count" FROM "public"."sales"
--- distinct values of a field
SELECT "public"."product"."category" AS "category" FROM "public"."product" GROUP BY "public"."product"."category" ORDER BY "public"."product"."category" ASC LIMIT 1000
--- number of distinct values
SELECT "public"."sales"."store_id" AS "store_id", count(distinct "public"."sales"."product_id") AS "count" FROM "public"."sales" GROUP BY "public"."sales"."store_id" ORDER BY "public"."sales"."store_id" ASC
--- custom column in a source subquery
SELECT "source"."day" AS "day", SUM("source"."net") AS "sum" FROM (SELECT "public"."sales"."day" AS "day", "public"."sales"."amount" - COALESCE("public"."sales"."discount", 0) AS "net" FROM "public"."sales") AS "source" WHERE "source"."net" > 200 GROUP BY "source"."day" ORDER BY "source"."day" ASC
--- binning
SELECT FLOOR(("public"."sales"."amount" / 50.0)) * 50.0 AS "amount", COUNT(*) AS "count" FROM "public"."sales" GROUP BY FLOOR(("public"."sales"."amount" / 50.0)) * 50.0 ORDER BY FLOOR(("public"."sales"."amount" / 50.0)) * 50.0 ASC
--- share
SELECT "public"."sales"."store_id" AS "store_id", CAST(SUM(CASE WHEN "public"."sales"."returned" = TRUE THEN 1 ELSE 0.0 END) AS float) / NULLIF(COUNT(*), 0) AS "Return rate" FROM "public"."sales" GROUP BY "public"."sales"."store_id" ORDER BY "public"."sales"."store_id" ASC
--- implicit joins
SELECT "product__via__product_id"."category" AS "product__via__product_id__category", "store__via__store_id"."Region Name" AS "store__via__store_id__Region Name", AVG("public"."sales"."qty") AS "avg" FROM "public"."sales" LEFT JOIN "public"."product" AS "product__via__product_id" ON "public"."sales"."product_id" = "product__via__product_id"."product_id" LEFT JOIN "public"."store" AS "store__via__store_id" ON "public"."sales"."store_id" = "store__via__store_id"."store_id" GROUP BY "product__via__product_id"."category", "store__via__store_id"."Region Name" ORDER BY "product__via__product_id"."category" ASC, "store__via__store_id"."Region Name" ASC
--- day of the week
SELECT CAST(extract(dow from "public"."sales"."sold_at") AS integer) + 1 AS "sold_at", MAX("public"."sales"."amount") AS "max", MIN("public"."sales"."amount") AS "min" FROM "public"."sales" GROUP BY CAST(extract(dow from "public"."sales"."sold_at") AS integer) + 1 ORDER BY CAST(extract(dow from "public"."sales"."sold_at") AS integer) + 1 ASC
--- relative dates
SELECT SUM("public"."sales"."qty") AS "sum" FROM "public"."sales" WHERE ("public"."sales"."sold_at" >= DATE_TRUNC('year', (NOW() + INTERVAL '-300 year'))) AND ("public"."sales"."sold_at" < DATE_TRUNC('day', NOW() + INTERVAL '300 year'))
--- contains, as a parameter {"params": ["%a%"]}
SELECT COUNT(*) AS "count" FROM "public"."sales" WHERE (LOWER("public"."sales"."note") LIKE $1) AND (("public"."sales"."discount" <> 1) OR ("public"."sales"."discount" IS NULL))
--- a saved question with a limit
SELECT "source"."store_id" AS "store_id", "source"."sum" AS "sum" FROM (SELECT "public"."sales"."store_id" AS "store_id", SUM("public"."sales"."amount") AS "sum" FROM "public"."sales" GROUP BY "public"."sales"."store_id" ORDER BY "public"."sales"."store_id" ASC) AS "source" LIMIT 1048575
--- a joined model
SELECT "Stores"."region" AS "Stores__region", SUM("public"."sales"."amount") AS "sum" FROM "public"."sales" LEFT JOIN (SELECT "public"."store"."store_id" AS "store_id", "public"."store"."region" AS "region" FROM "public"."store" WHERE "public"."store"."active" = TRUE) AS "Stores" ON "public"."sales"."store_id" = "Stores"."store_id" GROUP BY "Stores"."region" ORDER BY "sum" DESC, "Stores"."region" ASC
--- a JSON field
SELECT ("public"."customer"."profile"#>> array['plan']::text[])::text AS "profile → plan", COUNT(*) AS "count" FROM "public"."customer" GROUP BY "profile → plan" ORDER BY "profile → plan" ASC
