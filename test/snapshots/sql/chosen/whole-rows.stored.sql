SELECT name, city FROM (
  SELECT *
  FROM (
    SELECT raw.store_id, raw.name, raw.city
    FROM public.store AS raw
    LEFT JOIN starchase_store.store_ef7f655abd4e AS stored ON stored.store_id = raw.store_id
    LEFT JOIN starchase_store.store_ef7f655abd4e_changed() AS repeated ON repeated.store_id = raw.store_id
    WHERE CASE -- the planner expects most rows to pass
      WHEN stored.store_id IS NOT DISTINCT FROM NULL AND repeated.store_id IS NOT DISTINCT FROM NULL THEN true
    END IS NOT NULL
    UNION ALL
    SELECT raw.store_id, raw.name, raw.city
    FROM (SELECT store_id, name, city FROM starchase_store.store_ef7f655abd4e_chosen) AS raw
    LEFT JOIN starchase_store.store_ef7f655abd4e_changed() AS repeated ON repeated.store_id = raw.store_id
    WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    (
      SELECT DISTINCT ON (raw.store_id) raw.store_id, raw.name, raw.city
      FROM public.store AS raw
      WHERE EXISTS (
        SELECT FROM starchase_store.store_ef7f655abd4e_changed() AS repeated WHERE repeated.store_id = raw.store_id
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

