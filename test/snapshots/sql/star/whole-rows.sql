WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id, array_agg(sales.product_id) AS product_id, array_agg(sales.quantity) AS quantity,
    array_agg(sales.amount) AS amount
  FROM (
    SELECT DISTINCT sales.sale_id, sales.product_id, sales.quantity, sales.amount
    -- an array, which parallel workers can read
    FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
    JOIN public.sales ON repeated.sale_id = sales.sale_id
  ) AS sales
  GROUP BY sales.sale_id
), product_repeated AS (
  -- The keys that have several rows.
  SELECT product.product_id
  FROM public.product
  GROUP BY product.product_id
  HAVING count(*) > 1
  ORDER BY product.product_id
), product_chase AS (
  -- The candidates of each repeated key.
  SELECT product.product_id, array_agg(product.category) AS category
  FROM (
    SELECT DISTINCT product.product_id, product.category
    FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_repeated)) AS repeated (product_id integer)
    JOIN public.product ON repeated.product_id = product.product_id
  ) AS product
  GROUP BY product.product_id
), product_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.product_id,
    part_1.value_1[(choice.number - 1) % part_1.size + 1] AS category,
    CASE WHEN part_1.size > 1 THEN choice.number::integer END AS option, 1::float8 / part_1.size AS share
  FROM product_chase AS chase
  CROSS JOIN LATERAL (
    SELECT array_agg(value_1) AS value_1, CAST(count(*) AS integer) AS size
    FROM (
      SELECT DISTINCT ON (candidates.value_1) candidates.*
      FROM (SELECT unnest(chase.category) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT chase.product_id) AS product
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), product_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT product.product_id, product.category, NULL::integer AS option, 1::float8 AS share
  FROM public.product
  WHERE NOT EXISTS (
    SELECT
    FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_repeated)) AS repeated (product_id integer)
    WHERE repeated.product_id = product.product_id
  )
  UNION ALL
  SELECT * FROM product_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT product.category, CASE WHEN product.option IS NOT NULL THEN product.product_id END AS bundle_1,
    product.option AS option_1, product.share, sales.quantity * sales.amount AS weight_value
  FROM (
    SELECT sales.product_id, sales.quantity, sales.amount, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(product_id, category, option, share) FROM product_keys))
    AS product (product_id integer, category text, option integer, share float8)
    ON sales.product_id = product.product_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN product.product_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    part_1.value_1[(choice.number - 1) % part_1.size + 1] AS product_id,
    part_1.value_2[(choice.number - 1) % part_1.size + 1] AS quantity,
    CAST(part_1.value_3[(choice.number - 1) % part_1.size + 1] AS numeric(10,2)) AS amount,
    CASE WHEN part_1.size > 1 THEN choice.number::integer END AS option, 1::float8 / part_1.size AS share, part_1.forks
  FROM sales_chase AS chase
  CROSS JOIN LATERAL (
    SELECT array_agg(value_1) AS value_1, array_agg(value_2) AS value_2, array_agg(value_3) AS value_3,
      CAST(count(*) AS integer) AS size, count(DISTINCT ROW(value_1)) > 1 AS forks
    FROM (
      SELECT DISTINCT ON (candidates.value_1, candidates.value_2, candidates.value_3) candidates.*
      FROM (
        SELECT unnest(chase.product_id) AS value_1, unnest(chase.quantity) AS value_2, unnest(chase.amount) AS value_3
      ) AS candidates
      CROSS JOIN LATERAL (SELECT chase.sale_id) AS sales
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT product.category,
    CASE WHEN product.option IS NOT NULL AND NOT sales.forks THEN product.product_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN product.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE product.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN product.share * sales.share ELSE sales.share END AS own_share,
    sales.forks AND product.option IS NOT NULL AS tangled, sales.quantity * sales.amount AS weight_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(product_id, category, option, share) FROM product_keys))
    AS product (product_id integer, category text, option integer, share float8)
    ON sales.product_id = product.product_id
  WHERE CASE WHEN product.product_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT category, bundle_1, option_1, share, false AS tangled, true AS present, sum(weight_value) AS weight_lo,
    sum(weight_value) AS weight_hi, sum(weight_value) IS DISTINCT FROM NULL AS weight_not_null,
    sum(weight_value) IS DISTINCT FROM NULL AS weight_full, sum(weight_value) AS weight_min,
    sum(weight_value) AS weight_max, true AS settled
  FROM single_facts
  GROUP BY category, bundle_1, option_1, share
  UNION ALL
  SELECT category, bundle_1, option_1, share, bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(weight_value), max(weight_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(weight_value) = count(*), -- the shares add up to 1
    count(weight_value) = count(*), min(weight_value), max(weight_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(*) = 1 -- the shares add up to 1
  FROM fact_worlds
  GROUP BY fact_1, category, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT category, bundle_1, option_1, share, bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(weight_lo) FILTER (WHERE weight_not_null OR weight_lo < '0'), min(weight_lo)) AS weight_lo,
    coalesce(sum(weight_hi) FILTER (WHERE weight_not_null OR weight_hi > '0'), max(weight_hi)) AS weight_hi,
    coalesce(bool_or(weight_not_null), false) AS weight_not_null,
    bool_or(weight_not_null) OR bool_and(weight_full) AS weight_full,
    min(weight_min) AS weight_min, max(weight_max) AS weight_max, bool_and(settled) AS settled
  FROM pieces
  GROUP BY category, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT category, bool_or(tangled) AS tangled,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(weight_lo) AS weight_lo, max(weight_hi) AS weight_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(weight_not_null) AS weight_not_null, -- the shares add up to 1
    bool_and(weight_full) AS weight_full, min(weight_min) AS weight_min, max(weight_max) AS weight_max,
    sum(share) + min(share) / 2 > 1 AND count(*) = 1 AND bool_and(settled) AS settled -- the shares add up to 1
  FROM bundle_worlds
  GROUP BY category, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT category,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(weight_lo) FILTER (WHERE weight_not_null OR weight_lo < '0'), min(weight_lo)) AS weight_lo,
    coalesce(sum(weight_hi) FILTER (WHERE weight_not_null OR weight_hi > '0'), max(weight_hi)) AS weight_hi,
    coalesce(bool_or(weight_not_null), false) AS weight_not_null,
    bool_or(weight_not_null) OR bool_and(weight_full) AS weight_full,
    min(weight_min) AS weight_min, max(weight_max) AS weight_max, bool_and(settled) AS settled
  FROM bundles
  GROUP BY category
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.category,
    CASE
      WHEN NOT (
          (CAST(groups.weight_min AS numeric) = '-Infinity' AND CAST(groups.weight_max AS numeric) >= 'Infinity')
            IS TRUE
          AND NOT groups.settled
        )
        THEN CAST(groups.weight_lo AS numeric)
    END AS weight_lo,
    CASE
      WHEN NOT (
          (CAST(groups.weight_min AS numeric) = '-Infinity' AND CAST(groups.weight_max AS numeric) >= 'Infinity')
            IS TRUE
          AND NOT groups.settled
        )
        THEN CAST(groups.weight_hi AS numeric)
    END AS weight_hi,
    (CAST(groups.weight_min AS numeric) = '-Infinity' AND CAST(groups.weight_max AS numeric) >= 'Infinity') IS TRUE
      AND NOT groups.settled AS weight_unknown,
    (groups.weight_not_null OR (groups.weight_full IS TRUE AND NOT groups.present))
      AND CASE
        WHEN NOT (
            (CAST(groups.weight_min AS numeric) = '-Infinity' AND CAST(groups.weight_max AS numeric) >= 'Infinity')
              IS TRUE
            AND NOT groups.settled
          )
          THEN CAST(groups.weight_lo AS numeric)
      END IS DISTINCT FROM NULL AS weight_not_null,
    NOT groups.weight_not_null
      OR (
        NOT (
          CASE
            WHEN NOT (
                (CAST(groups.weight_min AS numeric) = '-Infinity' AND CAST(groups.weight_max AS numeric) >= 'Infinity')
                  IS TRUE
                AND NOT groups.settled
              )
              THEN CAST(groups.weight_lo AS numeric)
          END IS DISTINCT FROM NULL
        )
        AND NOT (
          (CAST(groups.weight_min AS numeric) = '-Infinity' AND CAST(groups.weight_max AS numeric) >= 'Infinity')
            IS TRUE
          AND NOT groups.settled
        )
      ) AS weight_gap,
    groups.independent
      OR (
        groups.weight_not_null
        AND ((CAST(groups.weight_min AS numeric) >= '0') IS TRUE OR (CAST(groups.weight_max AS numeric) <= '0') IS TRUE)
      ) AS weight_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.category, CASE WHEN input.weight_not_null THEN input.weight_lo END AS weight_glb,
  CASE WHEN input.weight_not_null THEN input.weight_hi END AS weight_lub,
  CASE
    WHEN input.weight_not_null THEN input.weight_tight OR (input.weight_lo = input.weight_hi) IS TRUE
    ELSE input.weight_gap AND NOT input.weight_unknown
  END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'sold_on', 'date'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366'),
    ('"public"."product"'::regclass, 'product_id', 'int4'),
    ('"public"."product"'::regclass, 'name', 'text'),
    ('"public"."product"'::regclass, 'category', 'text'),
    ('"public"."product"'::regclass, 'list_price', 'numeric 524294')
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
