--- count()
SELECT COUNT(*) AS "__count" FROM "sales" WHERE ("sales"."qty" >= 3 AND "sales"."discount" IS NOT NULL)
--- aggregate()
SELECT AVG("sales"."amount") AS "amount__avg", MAX("sales"."sold_at") AS "sold_at__max", SUM("sales"."id") AS "id__sum" FROM "sales"
--- values().annotate()
SELECT "product"."category", COUNT("sales"."id") AS "n" FROM "sales" LEFT OUTER JOIN "product" ON ("sales"."product_id" = "product"."product_id") GROUP BY "product"."category" ORDER BY 2 DESC, 1 ASC
--- filter=Q()
SELECT "sales"."store_id", COUNT("sales"."id") FILTER (WHERE ("sales"."returned" AND "sales"."qty" > 1)) AS "returns", COALESCE(SUM("sales"."amount") FILTER (WHERE "sales"."qty" > 100), 0) AS "bulk" FROM "sales" GROUP BY "sales"."store_id" ORDER BY "sales"."store_id" ASC
--- F() expressions
SELECT SUM(("sales"."qty" * "sales"."amount")) AS "total", (MAX("sales"."amount") - MIN("sales"."amount")) AS "spread" FROM "sales"
--- __in with a subquery
SELECT SUM("sales"."amount") AS "amount__sum" FROM "sales" WHERE "sales"."store_id" IN (SELECT U0."store_id" FROM "store" U0 WHERE U0."active")
--- Exists()
SELECT COUNT(*) AS "__count" FROM "sales" WHERE EXISTS(SELECT 1 AS "a" FROM "product" U0 WHERE (U0."category" = 'toys' AND U0."product_id" = ("sales"."product_id")) LIMIT 1)
--- a filter on an annotation
SELECT "sales"."product_id", SUM("sales"."qty") AS "units" FROM "sales" GROUP BY "sales"."product_id" HAVING (SUM("sales"."qty") > 120 OR NOT (COUNT("sales"."id") = 40)) ORDER BY "sales"."product_id" DESC
--- dates()
SELECT DISTINCT DATE_TRUNC('month', "sales"."day") AS "datefield" FROM "sales" WHERE "sales"."day" IS NOT NULL ORDER BY 1 ASC
--- two foreign keys to one model
SELECT "store"."region", T3."region", SUM("shipment"."fee") AS "fees" FROM "shipment" INNER JOIN "store" ON ("shipment"."from_store" = "store"."store_id") INNER JOIN "store" T3 ON ("shipment"."to_store" = T3."store_id") GROUP BY "store"."region", T3."region" ORDER BY 1, 2
--- a JSON key
SELECT ("product"."attrs" -> 'color') AS "color", COUNT("product"."product_id") AS "n" FROM "product" WHERE ("product"."attrs" #> ARRAY['size','w']) > '2'::jsonb GROUP BY 1
--- a duration
SELECT "shipment"."status", AVG("shipment"."transit") AS "mean", SUM("shipment"."transit") AS "total" FROM "shipment" GROUP BY "shipment"."status" ORDER BY "shipment"."status" ASC
--- server-side binding {"params": ["month", "Europe/Paris", 3, 10]}
SELECT DATE_TRUNC($1, "sales"."sold_at" AT TIME ZONE $2) AS "m", SUM("sales"."qty") AS "units" FROM "sales" WHERE "sales"."qty" > $3 GROUP BY 1 HAVING COUNT(*) > $4 ORDER BY 1 ASC
--- annotate() over a reverse relation
SELECT "product"."product_id", "product"."name", COUNT("sales"."id") AS "sold", MAX("sales"."amount") AS "best" FROM "product" LEFT OUTER JOIN "sales" ON ("product"."product_id" = "sales"."product_id") GROUP BY 1, 2 ORDER BY 1 ASC
