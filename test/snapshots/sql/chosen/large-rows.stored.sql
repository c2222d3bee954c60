SELECT id, amount FROM (
  SELECT *
  FROM (
    SELECT raw.id, raw.amount
    FROM (
      SELECT raw.id, raw.amount, false AS is_chosen FROM large.unindexed AS raw
      UNION ALL
      SELECT *, true
      FROM (
        SELECT raw.id, raw.amount
        FROM (SELECT id, amount FROM starchase_store.unindexed_a17bb4e0b83c_chosen) AS raw
        LEFT JOIN starchase_store.unindexed_a17bb4e0b83c_changed() AS repeated ON repeated.id = raw.id
        -- the planner expects most rows to pass
        WHERE CASE WHEN repeated.id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
      ) AS chosen
      UNION ALL
      SELECT *, true
      FROM (
        SELECT raw.id, mode() WITHIN GROUP (ORDER BY raw.amount) AS amount
        FROM large.unindexed AS raw
        WHERE EXISTS (
          SELECT FROM starchase_store.unindexed_a17bb4e0b83c_changed() AS repeated WHERE repeated.id = raw.id
        )
        GROUP BY raw.id
      ) AS chosen
    ) AS raw
    WHERE is_chosen
    OR CASE
      -- written since the sieve was made
      WHEN EXISTS (SELECT FROM starchase_store.unindexed_a17bb4e0b83c_mismarked(true))
        AND num_nulls(raw.id) = 0
        AND (raw.id) IN (SELECT * FROM starchase_store.unindexed_a17bb4e0b83c_mismarked(true))
        THEN NULL
      -- marked, but perhaps by chance
      WHEN get_bit((SELECT first_bits FROM starchase_store.unindexed_a17bb4e0b83c_marks),
          pg_catalog.hashint4extended(raw.id, 0) & (SELECT mask FROM starchase_store.unindexed_a17bb4e0b83c_marks)) = 1
        AND get_bit((SELECT second_bits FROM starchase_store.unindexed_a17bb4e0b83c_marks),
          pg_catalog.hashint4extended(raw.id, 1) & (SELECT mask FROM starchase_store.unindexed_a17bb4e0b83c_marks)) = 1
        THEN nullif((raw.id) IN (SELECT * FROM starchase_store.unindexed_a17bb4e0b83c_mismarked(false)), false)
      ELSE true
    END IS NOT NULL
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

