WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.sold_on) FILTER (WHERE sales.sold_on IS NOT NULL), '{NULL}') AS sold_on,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT date_trunc('month', sales.sold_on) AS month, sales.amount / 1.2 AS sum_value
  FROM (
    SELECT sales.sold_on, sales.amount
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.sold_on[(choice.number - 1) % cardinality(chase.sold_on) + 1] AS sold_on,
    CAST(chase.amount[
      (choice.number - 1) / cardinality(chase.sold_on) % cardinality(chase.amount) + 1
    ] AS numeric(10,2)) AS amount,
    1::float8 / (cardinality(chase.sold_on) * cardinality(chase.amount)) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.sold_on) * cardinality(chase.amount) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.sold_on) * cardinality(chase.amount) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT date_trunc('month', sales.sold_on) AS month, sales.sale_id AS fact_1, sales.share AS own_share,
    sales.amount / 1.2 AS sum_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT month, true AS present, sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null, sum(sum_value) IS DISTINCT FROM NULL AS sum_full,
    sum(sum_value) AS sum_min, sum(sum_value) AS sum_max, true AS settled
  FROM single_facts
  GROUP BY month
  UNION ALL
  SELECT month,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(*) = 1 -- the shares add up to 1
  FROM fact_worlds
  GROUP BY fact_1, month
), groups AS (
  -- One row for each group that some repair has.
  SELECT month,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max, bool_and(settled) AS settled
  FROM pieces
  GROUP BY month
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.month,
    CASE
      WHEN NOT (
          (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
          AND NOT groups.settled
        )
        THEN CAST(groups.sum_lo AS numeric)
    END AS sum_lo,
    CASE
      WHEN NOT (
          (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
          AND NOT groups.settled
        )
        THEN CAST(groups.sum_hi AS numeric)
    END AS sum_hi,
    (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
      AND NOT groups.settled AS sum_unknown,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CASE
        WHEN NOT (
            (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
            AND NOT groups.settled
          )
          THEN CAST(groups.sum_lo AS numeric)
      END IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null
      OR (
        NOT (
          CASE
            WHEN NOT (
                (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity')
                  IS TRUE
                AND NOT groups.settled
              )
              THEN CAST(groups.sum_lo AS numeric)
          END IS DISTINCT FROM NULL
        )
        AND NOT (
          (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
          AND NOT groups.settled
        )
      ) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS numeric) >= '0') IS TRUE OR (CAST(groups.sum_max AS numeric) <= '0') IS TRUE)
      ) AS sum_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.month, CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap AND NOT input.sum_unknown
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
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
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
