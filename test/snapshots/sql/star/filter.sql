WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT sale_id
  FROM (
    SELECT *
    FROM (SELECT sales.sale_id FROM public.sales WHERE sales.quantity > 1) AS repeated
    WHERE EXISTS (SELECT FROM public.sales WHERE repeated.sale_id = sales.sale_id AND sales.sold_on >= '2024-02-01')
  ) AS passing
  ORDER BY sale_id
), sales_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT sales.sale_id, sales.quantity, sales.sold_on, sales.amount,
    count(*) OVER (PARTITION BY sales.sale_id) AS row_count
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_reached)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  UNION ALL
  SELECT sales.sale_id, sales.quantity, sales.sold_on, sales.amount, 1
  FROM public.sales
  WHERE sales.sale_id IS NOT DISTINCT FROM NULL AND sales.quantity > 1
  UNION ALL
  -- no rows, but a planner that expects one would nest its loops
  (SELECT sales.sale_id, sales.quantity, sales.sold_on, sales.amount, 1 FROM public.sales WHERE (SELECT false) LIMIT 10)
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.quantity) FILTER (WHERE sales.quantity IS NOT NULL), '{NULL}') AS quantity,
    coalesce(array_agg(DISTINCT sales.sold_on) FILTER (WHERE sales.sold_on IS NOT NULL), '{NULL}') AS sold_on,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  FROM sales_rows AS sales
  WHERE row_count > 1
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.amount AS sum_value
  FROM (
    SELECT sales.amount
    FROM sales_rows AS sales
    -- the planner expects most rows to pass
    WHERE CASE WHEN row_count = 1 AND sales.quantity > 1 AND sales.sold_on >= '2024-02-01' THEN true END IS NOT NULL
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    CAST(chase.amount[(choice.number - 1) % cardinality(chase.amount) + 1] AS numeric(10,2)) AS amount,
    CASE WHEN part_1.whole AND part_2.whole THEN 1 ELSE 0.5 END::float8 / (
      greatest(part_1.size, part_2.size, cardinality(chase.amount)) * least(part_1.size, 1) * least(part_2.size, 1)
    ) AS share
  FROM sales_chase AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (sales.quantity > 1) IS TRUE AS passes
      FROM (SELECT unnest(chase.quantity) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS quantity) AS sales
    ) AS judged
  ) AS part_1
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (sales.sold_on >= '2024-02-01') IS TRUE AS passes
      FROM (SELECT unnest(chase.sold_on) AS value_1 WHERE part_1.size > 0) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS sold_on) AS sales
    ) AS judged
  ) AS part_2
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * greatest(part_1.size, part_2.size, cardinality(chase.amount)) * least(part_1.size, 1)
            * least(part_2.size, 1) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(greatest(part_1.size, part_2.size, cardinality(chase.amount)) * least(part_1.size, 1)
          * least(part_2.size, 1) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS sum_value FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_full, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value)
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM pieces
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT CAST(groups.sum_lo AS numeric) AS sum_lo, CAST(groups.sum_hi AS numeric) AS sum_hi,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null OR NOT (CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS numeric) >= '0') IS TRUE OR (CAST(groups.sum_max AS numeric) <= '0') IS TRUE)
      ) AS sum_tight
  FROM groups
)
SELECT CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap
  END AS tight
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'sold_on', 'date'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
