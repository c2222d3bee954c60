SELECT store_id, model FROM (
  SELECT *
  FROM (
    SELECT raw.store_id, raw.model
    FROM (
      SELECT store_id, model, valid_from, valid_to, source,
        CASE WHEN (valid_from < valid_to) IS NOT FALSE THEN true END AS key_holds, ARRAY[valid_from] AS stretch
      FROM office.contract
    ) AS raw
    LEFT JOIN (
      SELECT raw.store_id, raw.key_holds
      FROM (
        SELECT raw.store_id, raw.key_holds,
          row_number() OVER (PARTITION BY raw.store_id, raw.key_holds ORDER BY raw.valid_from NULLS FIRST) > 1
            AND (raw.valid_from
              < lag(raw.valid_to) OVER (PARTITION BY raw.store_id, raw.key_holds ORDER BY raw.valid_from NULLS FIRST))
              IS NOT FALSE AS overlap
        FROM (
          SELECT store_id, valid_from, valid_to, source,
            CASE WHEN (valid_from < valid_to) IS NOT FALSE THEN true END AS key_holds, ARRAY[valid_from] AS stretch
          FROM office.contract
        ) AS raw
      ) AS raw
      WHERE overlap
      GROUP BY raw.store_id, raw.key_holds
    ) AS repeated ON repeated.store_id = raw.store_id AND repeated.key_holds = raw.key_holds
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.store_id, mode() WITHIN GROUP (ORDER BY raw.model) AS model
    FROM (
      SELECT store_id, key_holds, stretch, model, valid_from, valid_to
      FROM (
        SELECT *, rank() OVER (PARTITION BY store_id, key_holds, stretch ORDER BY preference) AS place
        FROM (
          SELECT whole.store_id, whole.key_holds, ARRAY[CAST(piece.start AS date)] AS stretch, whole.model,
            CAST(piece.start AS date) AS valid_from, CAST(piece.stop AS date) AS valid_to, whole.preference
          FROM (
            SELECT *,
              array_agg(coalesce(whole.valid_from, NULL)) FILTER (WHERE num_nulls(whole.store_id, whole.key_holds) = 0)
                OVER (PARTITION BY whole.store_id, whole.key_holds)
                || array_agg(coalesce(whole.valid_to, NULL))
                  FILTER (WHERE num_nulls(whole.store_id, whole.key_holds) = 0)
                  OVER (PARTITION BY whole.store_id, whole.key_holds) AS ends
            FROM (
              SELECT raw.store_id, raw.key_holds, raw.stretch, raw.model, raw.valid_from, raw.valid_to,
                CASE WHEN raw.source IN ('legal') THEN 1 END AS preference
              FROM (
                SELECT store_id, model, valid_from, valid_to, source,
                  CASE WHEN (valid_from < valid_to) IS NOT FALSE THEN true END AS key_holds,
                  ARRAY[valid_from] AS stretch
                FROM office.contract
              ) AS raw
              WHERE EXISTS (
                SELECT
                FROM (
                  SELECT raw.store_id, raw.key_holds
                  FROM (
                    SELECT raw.store_id, raw.key_holds,
                      row_number() OVER (PARTITION BY raw.store_id, raw.key_holds ORDER BY raw.valid_from NULLS FIRST)
                          > 1
                        AND (raw.valid_from
                          < lag(raw.valid_to)
                            OVER (PARTITION BY raw.store_id, raw.key_holds ORDER BY raw.valid_from NULLS FIRST))
                          IS NOT FALSE AS overlap
                    FROM (
                      SELECT store_id, valid_from, valid_to, source,
                        CASE WHEN (valid_from < valid_to) IS NOT FALSE THEN true END AS key_holds,
                        ARRAY[valid_from] AS stretch
                      FROM office.contract
                    ) AS raw
                  ) AS raw
                  WHERE overlap
                  GROUP BY raw.store_id, raw.key_holds
                ) AS repeated
                WHERE repeated.store_id = raw.store_id AND repeated.key_holds = raw.key_holds
              )
            ) AS whole
          ) AS whole
          CROSS JOIN LATERAL (
            SELECT start, coalesce(lead(start) OVER (ORDER BY start NULLS FIRST), whole.valid_to) AS stop
            FROM (
              SELECT whole.valid_from AS start
              UNION
              SELECT cut
              FROM unnest(whole.ends) AS cut
              WHERE cut IS NOT NULL AND (cut > whole.valid_from) IS NOT FALSE AND (cut < whole.valid_to) IS NOT FALSE
            ) AS starts
          ) AS piece
        ) AS unranked
      ) AS ranked
      WHERE place = 1
    ) AS raw
    GROUP BY raw.store_id, raw.key_holds, raw.stretch
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"office"."contract"'::regclass, 'store_id', 'int4'),
    ('"office"."contract"'::regclass, 'model', 'text'),
    ('"office"."contract"'::regclass, 'valid_from', 'date'),
    ('"office"."contract"'::regclass, 'valid_to', 'date'),
    ('"office"."contract"'::regclass, 'source', 'text')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS contract

