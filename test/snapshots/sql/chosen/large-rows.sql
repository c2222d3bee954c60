SELECT id, amount FROM (
  SELECT *
  FROM (
    SELECT raw.id, raw.amount
    FROM large.unindexed AS raw
    LEFT JOIN (SELECT raw.id FROM large.unindexed AS raw GROUP BY raw.id HAVING count(*) > 1) AS repeated
      ON repeated.id = raw.id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.id, mode() WITHIN GROUP (ORDER BY raw.amount) AS amount
    FROM large.unindexed AS raw
    WHERE EXISTS (
      SELECT
      FROM (SELECT raw.id FROM large.unindexed AS raw GROUP BY raw.id HAVING count(*) > 1) AS repeated
      WHERE repeated.id = raw.id
    )
    GROUP BY raw.id
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"large"."unindexed"'::regclass, 'id', 'int4'),
    ('"large"."unindexed"'::regclass, 'store_id', 'int4'),
    ('"large"."unindexed"'::regclass, 'amount', 'int4')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS unindexed

