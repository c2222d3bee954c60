WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), store_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT store_id
  FROM (
    SELECT store.store_id
    FROM public.store
    WHERE store.store_id IS DISTINCT FROM NULL AND store.city IS DISTINCT FROM NULL
  ) AS passing
  ORDER BY store_id
), store_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT store.store_id, store.city, count(*) OVER (PARTITION BY store.store_id) AS row_count
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_reached)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  UNION ALL
  SELECT store.store_id, store.city, 1
  FROM public.store
  WHERE store.store_id IS NOT DISTINCT FROM NULL
    AND store.store_id IS DISTINCT FROM NULL
    AND store.city IS DISTINCT FROM NULL
  UNION ALL
  -- no rows, but a planner that expects one would nest its loops
  (SELECT store.store_id, store.city, 1 FROM public.store WHERE (SELECT false) LIMIT 10)
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  FROM store_rows AS store
  WHERE row_count > 1 AND store.store_id IS DISTINCT FROM NULL
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id,
    part_1.value_1[(choice.number - 1) % least(part_1.size, 1) + 1] AS city,
    CASE
      WHEN least(part_1.size, 1) > 1 OR NOT (part_1.whole AND part_1.size = 1) THEN choice.number::integer
    END AS option,
    CASE WHEN part_1.whole AND part_1.size = 1 THEN 1 ELSE 0.5 END::float8 / least(part_1.size, 1) AS share
  FROM store_chase AS chase
  CROSS JOIN LATERAL (
    SELECT
      array_agg(value_1) FILTER (WHERE passes) AS value_1,
      CAST(count(*) FILTER (WHERE passes) AS integer) AS size,
      bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (store.city IS DISTINCT FROM NULL) IS TRUE AS passes
      FROM (SELECT unnest(chase.city) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS city) AS store
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[least(part_1.size, 1)])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), witnesses AS (
  -- The rows that each key can give, and whether it always does.
  SELECT key_1, key_2, sum(share) + min(share) / 2 > 1 AS present -- the shares add up to 1
  FROM (
    SELECT DISTINCT key_1, key_2, held_1, pinned_1, pinned_2, option_1, share
    FROM (
      SELECT store.store_id AS key_1, store.city AS key_2, store.store_id AS held_1, store.store_id AS pinned_1,
        store.city AS pinned_2, store.option AS option_1, store.share
      FROM (
        SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
        FROM store_rows AS store
        WHERE CASE -- the planner expects most rows to pass
          WHEN row_count = 1 AND store.store_id IS DISTINCT FROM NULL AND store.city IS DISTINCT FROM NULL THEN true
        END IS NOT NULL
      ) AS store
      UNION ALL
      SELECT store.store_id AS key_1, store.city AS key_2, store.store_id AS held_1, store.store_id AS pinned_1,
        store.city AS pinned_2, store.option AS option_1, store.share
      FROM store_options AS store
    ) AS facts
  ) AS worlds
  GROUP BY key_1, key_2, held_1, pinned_1, pinned_2
), true_rows AS (
  -- Each row once, and whether some key gives it in every repair.
  SELECT key_1, key_2, coalesce(bool_or(present), false) AS present FROM witnesses GROUP BY key_1, key_2
)
SELECT input.key_1 AS store_id, input.key_2 AS city
FROM true_rows AS input
WHERE input.present
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'city', 'text')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
  AND (
    SELECT
      CASE
        WHEN count(*) > 0
          THEN pg_catalog.to_regtype(pg_catalog.format(
            '"[starchase: rows left out as doubtful: %s. Set answers to possible to see them.]"', count(*))) IS NULL
        ELSE true
      END
    FROM true_rows AS input
    WHERE NOT input.present
  )
