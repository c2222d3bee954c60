WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), s_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT sale_id
  FROM (
    SELECT s.sale_id
    FROM public.sales AS s
    WHERE EXISTS (
      SELECT
      FROM public.store AS t_2
      WHERE t_2.store_id = s.store_id AND t_2.store_id IS DISTINCT FROM NULL AND t_2.city = 'Lyon'
    )
  ) AS passing
  ORDER BY sale_id
), s_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT s.sale_id, s.store_id, count(*) OVER (PARTITION BY s.sale_id) AS row_count
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM s_reached)) AS repeated (sale_id integer)
  JOIN public.sales AS s ON repeated.sale_id = s.sale_id
  UNION ALL
  SELECT s.sale_id, s.store_id, 1
  FROM public.sales AS s
  WHERE s.sale_id IS NOT DISTINCT FROM NULL
    AND EXISTS (
      SELECT
      FROM public.store AS t_2
      WHERE t_2.store_id = s.store_id AND t_2.store_id IS DISTINCT FROM NULL AND t_2.city = 'Lyon'
    )
  UNION ALL
  -- no rows, but a planner that expects one would nest its loops
  (SELECT s.sale_id, s.store_id, 1 FROM public.sales AS s WHERE (SELECT false) LIMIT 10)
), s_chase AS (
  -- The candidates of each repeated key.
  SELECT s.sale_id, coalesce(array_agg(DISTINCT s.store_id) FILTER (WHERE s.store_id IS NOT NULL), '{NULL}') AS store_id
  FROM s_rows AS s
  WHERE row_count > 1
  GROUP BY s.sale_id
), t_2_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT store_id
  FROM (
    SELECT t_2.store_id FROM public.store AS t_2 WHERE t_2.store_id IS DISTINCT FROM NULL AND t_2.city = 'Lyon'
  ) AS passing
  ORDER BY store_id
), t_2_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT t_2.store_id, t_2.city, count(*) OVER (PARTITION BY t_2.store_id) AS row_count
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM t_2_reached)) AS repeated (store_id integer)
  JOIN public.store AS t_2 ON repeated.store_id = t_2.store_id
  UNION ALL
  SELECT t_2.store_id, t_2.city, 1
  FROM public.store AS t_2
  WHERE t_2.store_id IS NOT DISTINCT FROM NULL AND t_2.store_id IS DISTINCT FROM NULL AND t_2.city = 'Lyon'
  UNION ALL
  (SELECT t_2.store_id, t_2.city, 1 FROM public.store AS t_2 WHERE (SELECT false) LIMIT 10)
), t_2_chase AS (
  -- The candidates of each repeated key.
  SELECT t_2.store_id, coalesce(array_agg(DISTINCT t_2.city) FILTER (WHERE t_2.city IS NOT NULL), '{NULL}') AS city
  FROM t_2_rows AS t_2
  WHERE row_count > 1 AND t_2.store_id IS DISTINCT FROM NULL
  GROUP BY t_2.store_id
), t_2_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id,
    CASE WHEN part_1.size > 1 OR NOT part_1.whole THEN choice.number::integer END AS option,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / part_1.size AS share
  FROM t_2_chase AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (t_2.city = 'Lyon') IS TRUE AS passes
      FROM (SELECT unnest(chase.city) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS city) AS t_2
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), t_2_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT t_2.store_id, NULL::integer AS option, 1::float8 AS share
  FROM t_2_rows AS t_2
  -- the planner expects most rows to pass
  WHERE CASE WHEN row_count = 1 AND t_2.store_id IS DISTINCT FROM NULL AND t_2.city = 'Lyon' THEN true END IS NOT NULL
  UNION ALL
  SELECT * FROM t_2_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT CASE WHEN t_2.option IS NOT NULL THEN t_2.store_id END AS bundle_1, t_2.option AS option_1, t_2.share,
    1 AS count_value
  FROM (
    SELECT s.store_id, NULL::integer AS option, 1::float8 AS share
    FROM s_rows AS s
    WHERE CASE WHEN row_count = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
  ) AS s
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, option, share) FROM t_2_keys))
    AS t_2 (store_id integer, option integer, share float8) ON t_2.store_id = s.store_id
  WHERE CASE WHEN t_2.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
), s_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, choice.value AS store_id,
    CASE WHEN cardinality(chase.store_id) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.store_id) AS share,
    cardinality(chase.store_id) > 1 AS forks
  FROM s_chase AS chase
  CROSS JOIN unnest(chase.store_id) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT
    CASE WHEN t_2.option IS NOT NULL AND NOT s.forks THEN t_2.store_id END AS bundle_1,
    CASE WHEN NOT s.forks THEN t_2.option END AS option_1, CASE WHEN s.forks THEN 1 ELSE t_2.share END AS share,
    s.sale_id AS fact_1, CASE WHEN s.forks THEN t_2.share * s.share ELSE s.share END AS own_share, 1 AS count_value
  FROM s_options AS s
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, option, share) FROM t_2_keys))
    AS t_2 (store_id integer, option integer, share float8) ON t_2.store_id = s.store_id
  WHERE CASE WHEN t_2.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT bundle_1, option_1, share, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY bundle_1, option_1, share
  UNION ALL
  SELECT bundle_1, option_1, share,
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    -- the shares add up to 1
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT bundle_1, option_1, share,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null, -- the shares add up to 1
    bool_and(count_full) AS count_full
  FROM bundle_worlds
  GROUP BY bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM bundles
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END AS count_lo,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_hi AS bigint)
      ELSE greatest(CAST(groups.count_hi AS bigint), 0)
    END AS count_hi,
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END IS DISTINCT FROM NULL AS count_not_null,
    NOT (
      CASE
        WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
          THEN CAST(groups.count_lo AS bigint)
        ELSE 0
      END IS DISTINCT FROM NULL
    ) AS count_gap
  FROM groups
)
SELECT CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE WHEN input.count_not_null THEN true ELSE input.count_gap END AS tight
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'city', 'text')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
