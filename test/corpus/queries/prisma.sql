--- count {"params": [0]}
SELECT COUNT(*) AS "_count._all" FROM (SELECT "public"."Order"."id" FROM "public"."Order" WHERE 1=1 OFFSET $1) AS "sub"
--- aggregate {"params": [3, 0]}
SELECT SUM("totalAmount") AS "_sum.totalAmount", AVG("totalAmount") AS "_avg.totalAmount", MAX("createdAt") AS "_max.createdAt" FROM (SELECT "public"."Order"."totalAmount", "public"."Order"."createdAt" FROM "public"."Order" WHERE "public"."Order"."storeId" = $1 OFFSET $2) AS "sub"
--- groupBy {"params": [0]}
SELECT SUM("public"."Order"."totalAmount"), COUNT(*), "public"."Order"."storeId" FROM "public"."Order" WHERE 1=1 GROUP BY "public"."Order"."storeId" OFFSET $1
--- groupBy with having {"params": ["90", 5, 1]}
SELECT COUNT("public"."Order"."id"), "public"."Order"."storeId" FROM "public"."Order" WHERE 1=1 GROUP BY "public"."Order"."storeId" HAVING AVG("public"."Order"."totalAmount") > $1 ORDER BY "public"."Order"."storeId" ASC LIMIT $2 OFFSET $3
--- groupBy an enum {"params": ["cancelled", 0]}
SELECT MIN("public"."Order"."totalAmount"), MIN("public"."Order"."createdAt"), "public"."Order"."status"::text FROM "public"."Order" WHERE "public"."Order"."status" <> CAST($1::text AS "public"."status") GROUP BY "public"."Order"."status" ORDER BY "public"."Order"."status" DESC OFFSET $2
--- ordered by an aggregate {"params": [3, 0]}
SELECT SUM("public"."Order"."totalAmount"), "public"."Order"."storeId" FROM "public"."Order" WHERE 1=1 GROUP BY "public"."Order"."storeId" ORDER BY SUM("public"."Order"."totalAmount") DESC, "public"."Order"."storeId" ASC LIMIT $1 OFFSET $2
--- a relation filter {"params": ["EU", 0]}
SELECT COUNT(*), "public"."Order"."storeId" FROM "public"."Order" LEFT JOIN "public"."store" AS "j0" ON ("j0"."store_id") = ("public"."Order"."storeId") WHERE ("j0"."region" = $1 AND ("j0"."store_id" IS NOT NULL)) GROUP BY "public"."Order"."storeId" OFFSET $2
--- a list and a range {"params": [1, 2, 5, "2024-01-05", "2024-02-15"]}
SELECT COUNT("public"."Order"."totalAmount"), COUNT(*), "public"."Order"."storeId" FROM "public"."Order" WHERE ("public"."Order"."storeId" IN ($1,$2,$3) AND "public"."Order"."createdAt" >= $4 AND "public"."Order"."createdAt" < $5) GROUP BY "public"."Order"."storeId"
--- $queryRaw {"params": [1.5]}
SELECT date_trunc('week', "createdAt") AS week, count(*)::int AS orders, (sum("totalAmount") * $1)::numeric(12,2) AS projected FROM "Order" GROUP BY week ORDER BY week
