SELECT * FROM (
 SELECT store.city,
    sales.amount
   FROM ((
  SELECT *
  FROM (
    SELECT raw.sale_id, raw.store_id, raw.amount
    FROM public.sales AS raw
    LEFT JOIN (SELECT raw.sale_id FROM public.sales AS raw GROUP BY raw.sale_id HAVING count(*) > 1) AS repeated
      ON repeated.sale_id = raw.sale_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.sale_id, mode() WITHIN GROUP (ORDER BY raw.store_id) AS store_id,
      CAST(mode() WITHIN GROUP (ORDER BY raw.amount) AS numeric(10,2)) AS amount
    FROM public.sales AS raw
    WHERE EXISTS (
      SELECT
      FROM (SELECT raw.sale_id FROM public.sales AS raw GROUP BY raw.sale_id HAVING count(*) > 1) AS repeated
      WHERE repeated.sale_id = raw.sale_id
    )
    GROUP BY raw.sale_id
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'sold_on', 'date'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS sales
     JOIN (
  SELECT *
  FROM (
    SELECT raw.store_id, raw.city
    FROM public.store AS raw
    LEFT JOIN (SELECT raw.store_id FROM public.store AS raw GROUP BY raw.store_id HAVING count(*) > 1) AS repeated
      ON repeated.store_id = raw.store_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.store_id, mode() WITHIN GROUP (ORDER BY raw.city) AS city
    FROM public.store AS raw
    WHERE EXISTS (
      SELECT
      FROM (SELECT raw.store_id FROM public.store AS raw GROUP BY raw.store_id HAVING count(*) > 1) AS repeated
      WHERE repeated.store_id = raw.store_id
    )
    GROUP BY raw.store_id
    UNION ALL
    SELECT raw.store_id, raw.city
    FROM public.store AS raw
    CROSS JOIN generate_series(1, 20) AS copy
    WHERE now() IS NULL -- no rows, but they keep the planner from expecting too few of a join
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'name', 'text'),
    ('"public"."store"'::regclass, 'city', 'text'),
    ('"public"."store"'::regclass, 'region', 'text')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS store USING (store_id))
) AS city_sales

