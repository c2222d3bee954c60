SELECT amount FROM (
  SELECT *
  FROM (
    SELECT raw.id, CASE WHEN raw.id IS NOT NULL THEN chosen.amount ELSE raw.amount END AS amount
    FROM large.orders AS raw
    LEFT JOIN LATERAL (
      SELECT other.id, mode() WITHIN GROUP (ORDER BY other.amount) AS amount
      FROM large.orders AS other
      WHERE other.id = raw.id
      GROUP BY other.id
    ) AS chosen ON true
    WHERE NOT EXISTS (
      SELECT
      FROM large.orders AS earlier
      WHERE earlier.id = raw.id AND (earlier.tableoid, earlier.ctid) < (raw.tableoid, raw.ctid)
    )
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"large"."orders"'::regclass, 'id', 'int4'),
    ('"large"."orders"'::regclass, 'store_id', 'int4'),
    ('"large"."orders"'::regclass, 'amount', 'int4')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS orders WHERE id = 7

