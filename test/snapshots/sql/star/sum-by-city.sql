WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city,
    CASE WHEN cardinality(chase.city) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.city) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM public.store
  WHERE NOT EXISTS (
    SELECT
    FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
    WHERE repeated.store_id = store.store_id
  )
  UNION ALL
  SELECT * FROM store_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.city, CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1,
    store.share, sales.amount AS revenue_value
  FROM (
    SELECT sales.store_id, sales.amount, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    CASE WHEN cardinality(chase.store_id) * cardinality(part_2.ends) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share,
    cardinality(chase.store_id) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN LATERAL (
    SELECT
      CASE
        WHEN cardinality(chase.amount) > 2
          THEN (SELECT ARRAY[min(value), max(value)] FROM unnest(chase.amount) AS candidates (value))
        ELSE chase.amount
      END AS ends
    OFFSET 0
  ) AS part_2
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.store_id) * cardinality(part_2.ends) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.store_id) * cardinality(part_2.ends) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share,
    sales.forks AND store.option IS NOT NULL AS tangled, sales.amount AS revenue_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, bundle_1, option_1, share, false AS tangled, true AS present, sum(revenue_value) AS revenue_lo,
    sum(revenue_value) AS revenue_hi, sum(revenue_value) IS DISTINCT FROM NULL AS revenue_not_null,
    sum(revenue_value) IS DISTINCT FROM NULL AS revenue_full, sum(revenue_value) AS revenue_min,
    sum(revenue_value) AS revenue_max
  FROM single_facts
  GROUP BY city, bundle_1, option_1, share
  UNION ALL
  SELECT city, bundle_1, option_1, share, bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(revenue_value), max(revenue_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(revenue_value) = count(*), -- the shares add up to 1
    count(revenue_value) = count(*), min(revenue_value), max(revenue_value)
  FROM fact_worlds
  GROUP BY fact_1, city, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT city, bundle_1, option_1, share, bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(revenue_lo) FILTER (WHERE revenue_not_null OR revenue_lo < '0'), min(revenue_lo)) AS revenue_lo,
    coalesce(sum(revenue_hi) FILTER (WHERE revenue_not_null OR revenue_hi > '0'), max(revenue_hi)) AS revenue_hi,
    coalesce(bool_or(revenue_not_null), false) AS revenue_not_null,
    bool_or(revenue_not_null) OR bool_and(revenue_full) AS revenue_full,
    min(revenue_min) AS revenue_min, max(revenue_max) AS revenue_max
  FROM pieces
  GROUP BY city, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT city, bool_or(tangled) AS tangled,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(revenue_lo) AS revenue_lo, max(revenue_hi) AS revenue_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(revenue_not_null) AS revenue_not_null, -- the shares add up to 1
    bool_and(revenue_full) AS revenue_full, min(revenue_min) AS revenue_min, max(revenue_max) AS revenue_max
  FROM bundle_worlds
  GROUP BY city, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT city,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(revenue_lo) FILTER (WHERE revenue_not_null OR revenue_lo < '0'), min(revenue_lo)) AS revenue_lo,
    coalesce(sum(revenue_hi) FILTER (WHERE revenue_not_null OR revenue_hi > '0'), max(revenue_hi)) AS revenue_hi,
    coalesce(bool_or(revenue_not_null), false) AS revenue_not_null,
    bool_or(revenue_not_null) OR bool_and(revenue_full) AS revenue_full,
    min(revenue_min) AS revenue_min, max(revenue_max) AS revenue_max
  FROM bundles
  GROUP BY city
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city, CAST(groups.revenue_lo AS numeric) AS revenue_lo,
    CAST(groups.revenue_hi AS numeric) AS revenue_hi,
    (groups.revenue_not_null OR (groups.revenue_full IS TRUE AND NOT groups.present))
      AND CAST(groups.revenue_lo AS numeric) IS DISTINCT FROM NULL AS revenue_not_null,
    NOT groups.revenue_not_null OR NOT (CAST(groups.revenue_lo AS numeric) IS DISTINCT FROM NULL) AS revenue_gap,
    groups.independent
      OR (
        groups.revenue_not_null
        AND (
          (CAST(groups.revenue_min AS numeric) >= '0') IS TRUE OR (CAST(groups.revenue_max AS numeric) <= '0') IS TRUE
        )
      ) AS revenue_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.city, CASE WHEN input.revenue_not_null THEN input.revenue_lo END AS revenue_glb,
  CASE WHEN input.revenue_not_null THEN input.revenue_hi END AS revenue_lub,
  CASE
    WHEN input.revenue_not_null THEN input.revenue_tight OR (input.revenue_lo = input.revenue_hi) IS TRUE
    ELSE input.revenue_gap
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
    FROM ranges AS input
    WHERE NOT input.certain
  )
ORDER BY input.city
