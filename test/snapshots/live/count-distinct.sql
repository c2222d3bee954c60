WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id
  FROM public.sales
  GROUP BY sales.sale_id
  HAVING count(*) > 1
  ORDER BY sales.sale_id
), sales_chase AS MATERIALIZED (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.product_id) FILTER (WHERE sales.product_id IS NOT NULL), '{NULL}') AS product_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), store_chase AS (
  -- The candidates of each key.
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  FROM public.store
  WHERE store.store_id IS DISTINCT FROM NULL
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city,
    CASE WHEN cardinality(chase.city) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.city) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.city AS key_1,
    CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1,
    store.option AS option_1,
    CASE WHEN store.option IS NOT NULL THEN store.share END AS share,
    sales.product_id AS argument_1
  FROM (
    SELECT sales.product_id, sales.store_id, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      -- an array, which parallel workers can read
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_options)) AS store
    (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.product_id[(choice.number - 1) % cardinality(chase.product_id) + 1] AS product_id,
    chase.store_id[(choice.number - 1) / cardinality(chase.product_id) % cardinality(chase.store_id) + 1] AS store_id,
    CASE WHEN cardinality(chase.product_id) * cardinality(chase.store_id) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.product_id) * cardinality(chase.store_id)) AS share,
    cardinality(chase.store_id) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[cardinality(chase.product_id) * cardinality(chase.store_id)])) WITH ORDINALITY
    AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city AS key_1,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share,
    sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share,
    sales.product_id AS argument_1
  FROM sales_options AS sales
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_options)) AS store
    (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT key_1, bundle_1, option_1,
    coalesce(share, 1) AS share,
    true AS present,
    nullif(count(argument_1), 0) AS count_distinct_1_lo,
    nullif(count(argument_1), 0) AS count_distinct_1_hi,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_distinct_1_not_null,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_distinct_1_full,
    false AS count_distinct_1_varies
  FROM single_facts
  GROUP BY key_1, bundle_1, option_1, share
  UNION ALL
  SELECT key_1, bundle_1, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1,
    min(nullif(num_nonnulls(argument_1), 0)),
    max(nullif(num_nonnulls(argument_1), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(argument_1), 0)) = count(*),
    count(nullif(num_nonnulls(argument_1), 0)) = count(*),
    count(DISTINCT argument_1) > 1
  FROM fact_worlds
  GROUP BY fact_1, key_1, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT key_1, bundle_1, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_distinct_1_lo) FILTER (WHERE count_distinct_1_not_null), min(count_distinct_1_lo)) AS
      count_distinct_1_lo,
    sum(count_distinct_1_hi) AS count_distinct_1_hi,
    coalesce(bool_or(count_distinct_1_not_null), false) AS count_distinct_1_not_null,
    bool_and(count_distinct_1_full) AS count_distinct_1_full,
    bool_or(count_distinct_1_varies) AS count_distinct_1_varies
  FROM pieces
  GROUP BY key_1, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT key_1,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present,
    min(count_distinct_1_lo) AS count_distinct_1_lo,
    max(count_distinct_1_hi) AS count_distinct_1_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_distinct_1_not_null) AS count_distinct_1_not_null,
    bool_and(count_distinct_1_full) AS count_distinct_1_full,
    bool_or(count_distinct_1_varies) AS count_distinct_1_varies
  FROM bundle_worlds
  GROUP BY key_1, bundle_1
), count_distinct_1_single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.city AS key_1, sales.product_id AS argument_1,
    CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1,
    store.option AS option_1,
    CASE WHEN store.option IS NOT NULL THEN store.share END AS share
  FROM (
    SELECT sales.product_id, sales.store_id, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      -- an array, which parallel workers can read
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_options)) AS store
    (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), count_distinct_1_fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city AS key_1, sales.product_id AS argument_1,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share,
    sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share
  FROM sales_options AS sales
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_options)) AS store
    (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), count_distinct_1_pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT key_1, argument_1, bundle_1, option_1, coalesce(share, 1) AS share, true AS present
  FROM count_distinct_1_single_facts
  GROUP BY key_1, argument_1, bundle_1, option_1, share
  UNION ALL
  SELECT key_1, argument_1, bundle_1, option_1, share, sum(own_share) + min(own_share) / 2 > 1
  FROM count_distinct_1_fact_worlds
  GROUP BY fact_1, key_1, argument_1, bundle_1, option_1, share
), count_distinct_1_bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT key_1, argument_1, bundle_1, option_1, share, coalesce(bool_or(present), false) AS present
  FROM count_distinct_1_pieces
  GROUP BY key_1, argument_1, bundle_1, option_1, share
), count_distinct_1_bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT key_1, argument_1, sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present
  FROM count_distinct_1_bundle_worlds
  GROUP BY key_1, argument_1, bundle_1
), count_distinct_1_values AS (
  -- Each value that a group may have, and whether it has it in every repair.
  SELECT key_1, CASE WHEN argument_1 IS DISTINCT FROM NULL THEN coalesce(bool_or(present), false) END AS is_certain
  FROM count_distinct_1_bundles
  GROUP BY key_1, argument_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT
    coalesce(main.key_1, count_distinct_1.key_1) AS key_1,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_distinct_1_lo) FILTER (WHERE count_distinct_1_not_null), min(count_distinct_1_lo)) AS
      count_distinct_1_lo,
    sum(count_distinct_1_hi) AS count_distinct_1_hi,
    coalesce(bool_or(count_distinct_1_not_null), false) AS count_distinct_1_not_null,
    bool_and(count_distinct_1_full) AS count_distinct_1_full,
    bool_or(count_distinct_1_varies) AS count_distinct_1_varies,
    count(*) FILTER (WHERE count_distinct_1.is_certain) AS count_distinct_1_certain_values,
    count(count_distinct_1.is_certain) AS count_distinct_1_possible_values
  FROM bundles AS main
  FULL JOIN count_distinct_1_values AS count_distinct_1 ON false
  GROUP BY coalesce(main.key_1, count_distinct_1.key_1)
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.key_1 AS city,
    greatest(
      greatest(groups.count_distinct_1_certain_values, CASE WHEN groups.count_distinct_1_not_null THEN 1 ELSE 0 END),
      least(
        CASE
          WHEN groups.count_distinct_1_not_null OR ((groups.count_distinct_1_full) IS TRUE AND NOT groups.present)
            THEN CAST(groups.count_distinct_1_lo AS bigint)
          ELSE 0
        END, 1
      )
    ) AS count_lo,
    least(
      groups.count_distinct_1_possible_values,
      CASE
        WHEN groups.count_distinct_1_not_null THEN CAST(groups.count_distinct_1_hi AS bigint)
        ELSE greatest(CAST(groups.count_distinct_1_hi AS bigint), 0)
      END
    ) AS count_hi,
    greatest(
      greatest(groups.count_distinct_1_certain_values, CASE WHEN groups.count_distinct_1_not_null THEN 1 ELSE 0 END),
      least(
        CASE
          WHEN groups.count_distinct_1_not_null OR ((groups.count_distinct_1_full) IS TRUE AND NOT groups.present)
            THEN CAST(groups.count_distinct_1_lo AS bigint)
          ELSE 0
        END, 1
      )
    ) IS DISTINCT FROM NULL AS count_not_null,
    NOT (
      greatest(
        greatest(groups.count_distinct_1_certain_values, CASE WHEN groups.count_distinct_1_not_null THEN 1 ELSE 0 END),
        least(
          CASE
            WHEN groups.count_distinct_1_not_null OR ((groups.count_distinct_1_full) IS TRUE AND NOT groups.present)
              THEN CAST(groups.count_distinct_1_lo AS bigint)
            ELSE 0
          END, 1
        )
      ) IS DISTINCT FROM NULL
    ) AS count_gap,
    NOT coalesce(groups.count_distinct_1_varies, false) AS count_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.city AS city,
  CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE
    WHEN input.count_not_null THEN input.count_tight OR (input.count_lo = input.count_hi) IS TRUE ELSE input.count_gap
  END AS tight
FROM ranges AS input
WHERE input.certain
  AND (
    SELECT
      CASE
        WHEN count(*) > 0
          THEN pg_catalog.to_regtype(
            pg_catalog.format(
              '"[starchase: rows left out as doubtful: %s. Set answers to possible to see them.]"', count(*)
            )
          ) IS NULL
        ELSE true
      END
    FROM ranges AS input
    WHERE NOT input.certain
  )
