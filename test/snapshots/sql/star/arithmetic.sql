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
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.store_id, sales.amount AS max_value, sales.amount AS min_value
  FROM (
    SELECT sales.store_id, sales.amount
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
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share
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
  SELECT sales.store_id, sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS max_value,
    sales.amount AS min_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present, max(max_value) AS max_lo, max(max_value) AS max_hi,
    max(max_value) IS DISTINCT FROM NULL AS max_not_null, max(max_value) IS DISTINCT FROM NULL AS max_full,
    min(min_value) AS min_lo, min(min_value) AS min_hi, min(min_value) IS DISTINCT FROM NULL AS min_not_null,
    min(min_value) IS DISTINCT FROM NULL AS min_full
  FROM single_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(max_value), max(max_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(max_value) = count(*), -- the shares add up to 1
    count(max_value) = count(*), min(min_value), max(min_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(min_value) = count(*), -- the shares add up to 1
    count(min_value) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(max(max_lo) FILTER (WHERE max_not_null), min(max_lo)) AS max_lo,
    max(max_hi) AS max_hi,
    coalesce(bool_or(max_not_null), false) AS max_not_null,
    bool_or(max_not_null) OR bool_and(max_full) AS max_full,
    min(min_lo) AS min_lo,
    coalesce(min(min_hi) FILTER (WHERE min_not_null), max(min_hi)) AS min_hi,
    coalesce(bool_or(min_not_null), false) AS min_not_null,
    bool_or(min_not_null) OR bool_and(min_full) AS min_full
  FROM pieces
  GROUP BY store_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.store_id, groups.max_lo, groups.max_hi,
    (groups.max_not_null OR (groups.max_full IS TRUE AND NOT groups.present))
      AND groups.max_lo IS DISTINCT FROM NULL AS max_not_null,
    NOT groups.max_not_null OR NOT (groups.max_lo IS DISTINCT FROM NULL) AS max_gap,
    groups.independent OR groups.max_not_null AS max_tight, groups.min_lo, groups.min_hi,
    (groups.min_not_null OR (groups.min_full IS TRUE AND NOT groups.present))
      AND groups.min_lo IS DISTINCT FROM NULL AS min_not_null,
    NOT groups.min_not_null OR NOT (groups.min_lo IS DISTINCT FROM NULL) AS min_gap,
    groups.independent OR groups.min_not_null AS min_tight, groups.present AS certain
  FROM groups
), outputs AS (
  -- The query's own columns.
  SELECT input.store_id, range_2.lo AS spread_lo, range_2.hi AS spread_hi, range_2.unknown AS spread_unknown,
    range_2.not_null AND range_2.lo IS DISTINCT FROM NULL AS spread_not_null,
    range_2.gap OR (NOT (range_2.lo IS DISTINCT FROM NULL) AND NOT range_2.unknown) AS spread_gap,
    range_2.tight AND input.certain AS spread_tight, input.certain
  FROM ranges AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            ((input.max_lo <> input.max_hi) IS TRUE OR (input.min_lo <> input.min_hi) IS TRUE)
            AND (
              (input.max_lo = '-Infinity' OR input.max_hi >= 'Infinity') IS TRUE
              OR (input.min_lo = '-Infinity' OR input.min_hi >= 'Infinity') IS TRUE
            )
          )
          THEN input.max_lo - input.min_hi
      END AS lo,
      CASE
        WHEN NOT (
            ((input.max_lo <> input.max_hi) IS TRUE OR (input.min_lo <> input.min_hi) IS TRUE)
            AND (
              (input.max_lo = '-Infinity' OR input.max_hi >= 'Infinity') IS TRUE
              OR (input.min_lo = '-Infinity' OR input.min_hi >= 'Infinity') IS TRUE
            )
          )
          THEN input.max_hi - input.min_lo
      END AS hi,
      ((input.max_lo <> input.max_hi) IS TRUE OR (input.min_lo <> input.min_hi) IS TRUE)
        AND (
          (input.max_lo = '-Infinity' OR input.max_hi >= 'Infinity') IS TRUE
          OR (input.min_lo = '-Infinity' OR input.min_hi >= 'Infinity') IS TRUE
        ) AS unknown,
      input.max_not_null AND input.min_not_null AS not_null, input.max_gap OR input.min_gap AS gap,
      (input.max_tight AND input.min_not_null AND input.min_lo = input.min_hi)
        OR (input.max_not_null AND input.max_lo = input.max_hi AND input.min_tight) AS tight
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (range_1.unknown OR ((range_1.lo <> range_1.hi) IS TRUE AND (range_1.hi = 'NaN') IS TRUE))
          THEN round(range_1.lo)
      END AS lo,
      CASE
        WHEN NOT (range_1.unknown OR ((range_1.lo <> range_1.hi) IS TRUE AND (range_1.hi = 'NaN') IS TRUE))
          THEN round(range_1.hi)
      END AS hi,
      range_1.unknown OR ((range_1.lo <> range_1.hi) IS TRUE AND (range_1.hi = 'NaN') IS TRUE) AS unknown,
      range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS not_null,
      range_1.gap OR (NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown) AS gap,
      range_1.tight
    OFFSET 0
  ) AS range_2 ON true
)
SELECT input.store_id, CASE WHEN input.spread_not_null THEN input.spread_lo END AS spread_glb,
  CASE WHEN input.spread_not_null THEN input.spread_hi END AS spread_lub,
  CASE
    WHEN input.spread_not_null THEN input.spread_tight OR (input.spread_lo = input.spread_hi) IS TRUE
    ELSE input.spread_gap AND NOT input.spread_unknown
  END AS tight
FROM outputs AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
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
    FROM outputs AS input
    WHERE NOT input.certain
  )
