WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT sales.sale_id, coalesce(sales."product_id[]", ARRAY[sales.product_id]) AS product_id
  FROM starchase_store.sales_072de2638d2f AS sales
  WHERE NOT EXISTS (
      SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
    )
    AND CASE WHEN num_nulls(sales.sale_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.product_id) FILTER (WHERE sales.product_id IS NOT NULL), '{NULL}') AS product_id
  FROM public.sales
  WHERE EXISTS (
    SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
  )
  GROUP BY sales.sale_id
), product_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT product.product_id, coalesce(product."category[]", ARRAY[product.category]) AS category
  FROM starchase_store.product_242481e38fd4 AS product
  WHERE NOT EXISTS (
      SELECT
      FROM starchase_store.product_242481e38fd4_changed() AS repeated
      WHERE repeated.product_id = product.product_id
    )
    AND CASE WHEN num_nulls(product.product_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT product.product_id,
    coalesce(array_agg(DISTINCT product.category) FILTER (WHERE product.category IS NOT NULL), '{NULL}') AS category
  FROM public.product
  WHERE EXISTS (
    SELECT
    FROM starchase_store.product_242481e38fd4_changed() AS repeated
    WHERE repeated.product_id = product.product_id
  )
  GROUP BY product.product_id
), product_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.product_id, choice.value AS category,
    CASE WHEN cardinality(chase.category) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.category) AS share
  FROM product_chase AS chase
  CROSS JOIN unnest(chase.category) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), product_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT product.product_id, product.category, NULL::integer AS option, 1::float8 AS share
  FROM public.product
  LEFT JOIN starchase_store.product_242481e38fd4 AS repeated ON repeated.product_id = product.product_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN repeated.product_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    AND NOT EXISTS (
      SELECT
      FROM starchase_store.product_242481e38fd4_changed() AS repeated
      WHERE repeated.product_id = product.product_id
    )
  UNION ALL
  SELECT * FROM product_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT product.category, CASE WHEN product.option IS NOT NULL THEN product.product_id END AS bundle_1,
    product.option AS option_1, coalesce(product.share, 1) AS share, 1 AS count_value
  FROM (
    SELECT sales.product_id, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    LEFT JOIN starchase_store.sales_072de2638d2f AS repeated ON repeated.sale_id = sales.sale_id
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
      AND NOT EXISTS (
        SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
      )
  ) AS sales
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(product_id, category, option, share) FROM product_keys))
    AS product (product_id integer, category text, option integer, share float8)
    ON sales.product_id = product.product_id
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, choice.value AS product_id,
    CASE WHEN cardinality(chase.product_id) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.product_id) AS share,
    cardinality(chase.product_id) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN unnest(chase.product_id) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT product.category,
    CASE WHEN product.option IS NOT NULL AND NOT sales.forks THEN product.product_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN product.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE coalesce(product.share, 1) END AS share,
    sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN coalesce(product.share, 1) * sales.share ELSE sales.share END AS own_share,
    1 AS count_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(product_id, category, option, share) FROM product_keys))
    AS product (product_id integer, category text, option integer, share float8)
    ON sales.product_id = product.product_id
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT category, bundle_1, option_1, share, true AS present, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY category, bundle_1, option_1, share
  UNION ALL
  SELECT category, bundle_1, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, category, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT category, bundle_1, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY category, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT category,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null, -- the shares add up to 1
    bool_and(count_full) AS count_full
  FROM bundle_worlds
  GROUP BY category, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT category,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM bundles
  GROUP BY category
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.category,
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
    ) AS count_gap,
    groups.present AS certain
  FROM groups
)
SELECT input.category, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE WHEN input.count_not_null THEN true ELSE input.count_gap END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."product"'::regclass, 'product_id', 'int4'),
    ('"public"."product"'::regclass, 'category', 'text')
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
    FROM ranges AS input
    WHERE NOT input.certain
  )
