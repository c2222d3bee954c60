WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id
  FROM public.store
  GROUP BY store.store_id
  HAVING count(*) > 1
  ORDER BY store.store_id
), store_chase AS MATERIALIZED (
  -- The candidates of each repeated key.
  SELECT store.store_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT 1 AS argument_1
  FROM (
    SELECT store.store_id
    FROM public.store
    WHERE NOT EXISTS (
      SELECT
      -- an array, which parallel workers can read
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = store.store_id
    )
  ) AS store
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, 1::float8 / 1 AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[1])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.store_id AS fact_1, store.share AS own_share, 1 AS argument_1 FROM store_options AS store
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT
    nullif(count(argument_1), 0) AS count_1_lo,
    nullif(count(argument_1), 0) AS count_1_hi,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_1_not_null
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT
    min(nullif(num_nonnulls(argument_1), 0)),
    max(nullif(num_nonnulls(argument_1), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(argument_1), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present,
    coalesce(sum(count_1_lo) FILTER (WHERE count_1_not_null), min(count_1_lo)) AS count_1_lo,
    sum(count_1_hi) AS count_1_hi,
    coalesce(bool_or(count_1_not_null), false) AS count_1_not_null
  FROM pieces
), kept AS (
  -- The groups that the answer keeps.
  SELECT groups.* FROM groups WHERE groups.present
), ranges AS (
  -- The range of each output.
  SELECT groups.*,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN range_1.lo END AS glb_1,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN range_1.hi END AS lub_1,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN true ELSE NOT (range_1.lo IS DISTINCT FROM NULL) END AS tight_1
  FROM kept AS groups
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN groups.count_1_not_null THEN CAST(groups.count_1_lo AS bigint)
        ELSE least(CAST(groups.count_1_lo AS bigint), 0)
      END AS lo,
      CASE
        WHEN groups.count_1_not_null THEN CAST(groups.count_1_hi AS bigint)
        ELSE greatest(CAST(groups.count_1_hi AS bigint), 0)
      END AS hi
    OFFSET 0
  ) AS range_1 ON true
), product_repeated AS (
  -- The keys that have several rows.
  SELECT product.product_id
  FROM public.product
  GROUP BY product.product_id
  HAVING count(*) > 1
  ORDER BY product.product_id
), product_chase AS MATERIALIZED (
  -- The candidates of each repeated key.
  SELECT product.product_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_repeated)) AS repeated (product_id integer)
  JOIN public.product ON repeated.product_id = product.product_id
  GROUP BY product.product_id
), single_facts_2 AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT 1 AS argument_1
  FROM (
    SELECT product.product_id
    FROM public.product
    WHERE NOT EXISTS (
      SELECT
      -- an array, which parallel workers can read
      FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_repeated)) AS repeated (product_id integer)
      WHERE repeated.product_id = product.product_id
    )
  ) AS product
), product_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.product_id, 1::float8 / 1 AS share
  FROM product_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[1])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds_2 AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT product.product_id AS fact_1, product.share AS own_share, 1 AS argument_1 FROM product_options AS product
), pieces_2 AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT
    nullif(count(argument_1), 0) AS count_1_lo,
    nullif(count(argument_1), 0) AS count_1_hi,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_1_not_null
  FROM single_facts_2
  HAVING true
  UNION ALL
  SELECT
    min(nullif(num_nonnulls(argument_1), 0)),
    max(nullif(num_nonnulls(argument_1), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(argument_1), 0)) = count(*)
  FROM fact_worlds_2
  GROUP BY fact_1
), groups_2 AS (
  -- One row for each group that some repair has.
  SELECT true AS present,
    coalesce(sum(count_1_lo) FILTER (WHERE count_1_not_null), min(count_1_lo)) AS count_1_lo,
    sum(count_1_hi) AS count_1_hi,
    coalesce(bool_or(count_1_not_null), false) AS count_1_not_null
  FROM pieces_2
), kept_2 AS (
  -- The groups that the answer keeps.
  SELECT groups.* FROM groups_2 AS groups WHERE groups.present
), ranges_2 AS (
  -- The range of each output.
  SELECT groups.*,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN range_1.lo END AS glb_1,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN range_1.hi END AS lub_1,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN true ELSE NOT (range_1.lo IS DISTINCT FROM NULL) END AS tight_1
  FROM kept_2 AS groups
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN groups.count_1_not_null THEN CAST(groups.count_1_lo AS bigint)
        ELSE least(CAST(groups.count_1_lo AS bigint), 0)
      END AS lo,
      CASE
        WHEN groups.count_1_not_null THEN CAST(groups.count_1_hi AS bigint)
        ELSE greatest(CAST(groups.count_1_hi AS bigint), 0)
      END AS hi
    OFFSET 0
  ) AS range_1 ON true
), branches AS (
  -- The branches of the UNION ALL.
  SELECT 'stores' AS key_1, groups.glb_1 AS aggregate_2_glb, groups.lub_1 AS aggregate_2_lub,
    groups.tight_1 AS aggregate_2_tight
  FROM ranges AS groups
  UNION ALL
  SELECT 'products' AS key_1, groups.glb_1 AS aggregate_2_glb, groups.lub_1 AS aggregate_2_lub,
    groups.tight_1 AS aggregate_2_tight
  FROM ranges_2 AS groups
)
SELECT groups.key_1 AS what, groups.aggregate_2_glb AS count_glb, groups.aggregate_2_lub AS count_lub,
  groups.aggregate_2_tight AS tight
FROM branches AS groups
