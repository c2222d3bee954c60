SELECT sale_id, amount FROM (
  SELECT *
  FROM (
    SELECT raw.sale_id, raw.quantity, raw.amount
    FROM public.sales AS raw
    LEFT JOIN (SELECT raw.sale_id FROM public.sales AS raw GROUP BY raw.sale_id HAVING count(*) > 1) AS repeated
      ON repeated.sale_id = raw.sale_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.sale_id, mode() WITHIN GROUP (ORDER BY raw.quantity) AS quantity,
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
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS sales WHERE quantity > 4

