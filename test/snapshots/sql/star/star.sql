WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT sale_id
  FROM (
    SELECT *
    FROM (SELECT sales.sale_id FROM public.sales WHERE sales.amount IS DISTINCT FROM NULL) AS repeated
    WHERE EXISTS (
      SELECT
      FROM public.sales
      WHERE repeated.sale_id = sales.sale_id
        AND EXISTS (
          SELECT
          FROM public.product
          WHERE product.product_id = sales.product_id AND product.category IS DISTINCT FROM NULL
        )
    )
  ) AS passing
  ORDER BY sale_id
), sales_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT sales.sale_id, sales.amount, sales.product_id, count(*) OVER (PARTITION BY sales.sale_id) AS row_count
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_reached)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  UNION ALL
  SELECT sales.sale_id, sales.amount, sales.product_id, 1
  FROM public.sales
  WHERE sales.sale_id IS NOT DISTINCT FROM NULL AND sales.amount IS DISTINCT FROM NULL
  UNION ALL
  -- no rows, but a planner that expects one would nest its loops
  (SELECT sales.sale_id, sales.amount, sales.product_id, 1 FROM public.sales WHERE (SELECT false) LIMIT 10)
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount,
    coalesce(array_agg(DISTINCT sales.product_id) FILTER (WHERE sales.product_id IS NOT NULL), '{NULL}') AS product_id
  FROM sales_rows AS sales
  WHERE row_count > 1
  GROUP BY sales.sale_id
), product_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT product_id
  FROM (SELECT product.product_id FROM public.product WHERE product.category IS DISTINCT FROM NULL) AS passing
  ORDER BY product_id
), product_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT product.product_id, product.category, count(*) OVER (PARTITION BY product.product_id) AS row_count
  FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_reached)) AS repeated (product_id integer)
  JOIN public.product ON repeated.product_id = product.product_id
  UNION ALL
  SELECT product.product_id, product.category, 1
  FROM public.product
  WHERE product.product_id IS NOT DISTINCT FROM NULL AND product.category IS DISTINCT FROM NULL
  UNION ALL
  (SELECT product.product_id, product.category, 1 FROM public.product WHERE (SELECT false) LIMIT 10)
), product_chase AS (
  -- The candidates of each repeated key.
  SELECT product.product_id,
    coalesce(array_agg(DISTINCT product.category) FILTER (WHERE product.category IS NOT NULL), '{NULL}') AS category
  FROM product_rows AS product
  WHERE row_count > 1
  GROUP BY product.product_id
), product_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.product_id,
    part_1.value_1[(choice.number - 1) % part_1.size + 1] AS category,
    CASE WHEN part_1.size > 1 OR NOT part_1.whole THEN choice.number::integer END AS option,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / part_1.size AS share
  FROM product_chase AS chase
  CROSS JOIN LATERAL (
    SELECT
      array_agg(value_1) FILTER (WHERE passes) AS value_1,
      CAST(count(*) FILTER (WHERE passes) AS integer) AS size,
      bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (product.category IS DISTINCT FROM NULL) IS TRUE AS passes
      FROM (SELECT unnest(chase.category) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS category) AS product
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), product_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT product.product_id, product.category, NULL::integer AS option, 1::float8 AS share
  FROM product_rows AS product
  -- the planner expects most rows to pass
  WHERE CASE WHEN row_count = 1 AND product.category IS DISTINCT FROM NULL THEN true END IS NOT NULL
  UNION ALL
  SELECT * FROM product_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT product.category, CASE WHEN product.option IS NOT NULL THEN product.product_id END AS bundle_1,
    product.option AS option_1, product.share, sales.amount AS sum_value
  FROM (
    SELECT sales.product_id, sales.amount, NULL::integer AS option, 1::float8 AS share
    FROM sales_rows AS sales
    WHERE CASE WHEN row_count = 1 AND sales.amount IS DISTINCT FROM NULL THEN true END IS NOT NULL
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(product_id, category, option, share) FROM product_keys))
    AS product (product_id integer, category text, option integer, share float8)
    ON product.product_id = sales.product_id
  WHERE CASE WHEN product.product_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.product_id[(choice.number - 1) % cardinality(chase.product_id) + 1] AS product_id,
    CAST(part_1.value_1[
      (choice.number - 1) / cardinality(chase.product_id) % part_1.size + 1
    ] AS numeric(10,2)) AS amount,
    CASE
      WHEN cardinality(chase.product_id) * part_1.size > 1 OR NOT part_1.whole THEN choice.number::integer
    END AS option,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / (cardinality(chase.product_id) * part_1.size) AS share,
    cardinality(chase.product_id) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN LATERAL (
    SELECT
      array_agg(value_1) FILTER (WHERE passes) AS value_1,
      CAST(count(*) FILTER (WHERE passes) AS integer) AS size,
      bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (sales.amount IS DISTINCT FROM NULL) IS TRUE AS passes
      FROM (SELECT unnest(chase.amount) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT CAST(candidates.value_1 AS numeric(10,2)) AS amount) AS sales
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.product_id) * part_1.size > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.product_id) * part_1.size AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT product.category,
    CASE WHEN product.option IS NOT NULL AND NOT sales.forks THEN product.product_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN product.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE product.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN product.share * sales.share ELSE sales.share END AS own_share,
    sales.forks AND product.option IS NOT NULL AS tangled, sales.amount AS sum_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(product_id, category, option, share) FROM product_keys))
    AS product (product_id integer, category text, option integer, share float8)
    ON product.product_id = sales.product_id
  WHERE CASE WHEN product.product_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT category, bundle_1, option_1, share, false AS tangled, true AS present, sum(sum_value) AS sum_lo,
    sum(sum_value) AS sum_hi, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_full, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max
  FROM single_facts
  GROUP BY category, bundle_1, option_1, share
  UNION ALL
  SELECT category, bundle_1, option_1, share, bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value)
  FROM fact_worlds
  GROUP BY fact_1, category, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT category, bundle_1, option_1, share, bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM pieces
  GROUP BY category, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT category, bool_or(tangled) AS tangled,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(sum_lo) AS sum_lo, max(sum_hi) AS sum_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(sum_not_null) AS sum_not_null, -- the shares add up to 1
    bool_and(sum_full) AS sum_full, min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM bundle_worlds
  GROUP BY category, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT category,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM bundles
  GROUP BY category
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.category, CAST(groups.sum_lo AS numeric) AS sum_lo, CAST(groups.sum_hi AS numeric) AS sum_hi,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null OR NOT (CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS numeric) >= '0') IS TRUE OR (CAST(groups.sum_max AS numeric) <= '0') IS TRUE)
      ) AS sum_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.category, CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap
  END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366'),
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
