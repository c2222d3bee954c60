SELECT name, city FROM (
  SELECT *
  FROM (
    SELECT raw.store_id, raw.name, raw.city
    FROM public.store AS raw
    LEFT JOIN (SELECT raw.store_id FROM public.store AS raw GROUP BY raw.store_id HAVING count(*) > 1) AS repeated
      ON repeated.store_id = raw.store_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    (
      SELECT DISTINCT ON (raw.store_id) raw.store_id, raw.name, raw.city
      FROM public.store AS raw
      WHERE EXISTS (
        SELECT
        FROM (SELECT raw.store_id FROM public.store AS raw GROUP BY raw.store_id HAVING count(*) > 1) AS repeated
        WHERE repeated.store_id = raw.store_id
      )
      ORDER BY raw.store_id,
        count(*) OVER (PARTITION BY raw.store_id, raw.name, raw.city, raw.region) DESC,
        raw.name, raw.city, raw.region
    )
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
) AS store

