SELECT amount FROM (
  SELECT *
  FROM (
    SELECT raw.id, raw.amount
    FROM ruled.payment AS raw
    LEFT JOIN (SELECT raw.id FROM ruled.payment AS raw GROUP BY raw.id HAVING count(*) > 1) AS repeated
      ON repeated.id = raw.id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.id,
      (
        SELECT value
        FROM unnest(array_agg(ROW(raw.amount))) AS candidate (value numeric)
        WHERE value IS DISTINCT FROM NULL
        ORDER BY count(*) OVER (PARTITION BY value) DESC, value, pg_catalog.concat(value) COLLATE "C"
        LIMIT 1
      ) AS amount
    FROM (
      SELECT id, CASE WHEN place = best_place THEN amount END AS amount
      FROM (
        SELECT *, min(place) FILTER (WHERE amount IS DISTINCT FROM NULL) OVER (PARTITION BY id) AS best_place
        FROM (
          SELECT *, rank() OVER (PARTITION BY id ORDER BY preference DESC NULLS LAST) AS place
          FROM (
            SELECT raw.id, raw.amount, raw.updated_at AS preference
            FROM ruled.payment AS raw
            WHERE EXISTS (
              SELECT
              FROM (SELECT raw.id FROM ruled.payment AS raw GROUP BY raw.id HAVING count(*) > 1) AS repeated
              WHERE repeated.id = raw.id
            )
          ) AS unranked
        ) AS unfilled
      ) AS ranked
      WHERE place = 1 OR place = best_place
    ) AS raw
    GROUP BY raw.id
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"ruled"."payment"'::regclass, 'id', 'int4'),
    ('"ruled"."payment"'::regclass, 'amount', 'numeric'),
    ('"ruled"."payment"'::regclass, 'updated_at', 'timestamp')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS payment UNION ALL SELECT amount FROM (
  SELECT *
  FROM (
    SELECT wide.id, wide.store_id,
      CASE WHEN num_nulls(wide.store_id) = 0 THEN dimension.city ELSE wide.city END AS city,
      wide.amount
    FROM (
      SELECT raw.id, raw.store_id, raw.city, raw.amount
      FROM ruled.ticket AS raw
      LEFT JOIN (SELECT raw.id FROM ruled.ticket AS raw GROUP BY raw.id HAVING count(*) > 1) AS repeated
        ON repeated.id = raw.id
      -- the planner expects most rows to pass
      WHERE CASE WHEN repeated.id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
      UNION ALL
      SELECT raw.id, mode() WITHIN GROUP (ORDER BY raw.store_id) AS store_id,
        mode() WITHIN GROUP (ORDER BY raw.city) AS city,
        (
          SELECT value
          FROM unnest(array_agg(ROW(raw.amount))) AS candidate (value numeric)
          WHERE value IS DISTINCT FROM NULL
          ORDER BY count(*) OVER (PARTITION BY value) DESC, value, pg_catalog.concat(value) COLLATE "C"
          LIMIT 1
        ) AS amount
      FROM ruled.ticket AS raw
      WHERE EXISTS (
        SELECT
        FROM (SELECT raw.id FROM ruled.ticket AS raw GROUP BY raw.id HAVING count(*) > 1) AS repeated
        WHERE repeated.id = raw.id
      )
      GROUP BY raw.id
    ) AS wide
    LEFT JOIN (
      SELECT raw.store_id, mode() WITHIN GROUP (ORDER BY raw.city) AS city
      FROM ruled.ticket AS raw
      WHERE raw.store_id IS NOT NULL
      GROUP BY raw.store_id
    ) AS dimension ON dimension.store_id = wide.store_id
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"ruled"."ticket"'::regclass, 'id', 'int4'),
    ('"ruled"."ticket"'::regclass, 'store_id', 'int4'),
    ('"ruled"."ticket"'::regclass, 'city', 'text'),
    ('"ruled"."ticket"'::regclass, 'amount', 'numeric')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS ticket WHERE city = 'Lyon'

