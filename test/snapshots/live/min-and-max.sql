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
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount,
    coalesce(array_agg(DISTINCT sales.sold_on) FILTER (WHERE sales.sold_on IS NOT NULL), '{NULL}') AS sold_on
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.store_id AS key_1, sales.amount AS argument_1, sales.sold_on AS argument_2
  FROM (
    SELECT sales.store_id, sales.amount, sales.sold_on
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      -- an array, which parallel workers can read
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(
      chase.amount[(choice.number - 1) / cardinality(chase.store_id) % cardinality(chase.amount) + 1] AS numeric(10,2)
    ) AS amount,
    chase.sold_on[(choice.number - 1) / cardinality(chase.store_id) % cardinality(chase.sold_on) + 1] AS sold_on,
    1::float8 / (cardinality(chase.store_id) * greatest(cardinality(chase.amount), cardinality(chase.sold_on))) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(
    array_fill(0, ARRAY[cardinality(chase.store_id) * greatest(cardinality(chase.amount), cardinality(chase.sold_on))])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.store_id AS key_1, sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS argument_1,
    sales.sold_on AS argument_2
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT key_1, true AS present,
    min(argument_1) AS min_1_lo,
    min(argument_1) AS min_1_hi,
    min(argument_1) IS DISTINCT FROM NULL AS min_1_not_null,
    max(argument_2) AS max_2_lo,
    max(argument_2) AS max_2_hi,
    max(argument_2) IS DISTINCT FROM NULL AS max_2_not_null
  FROM single_facts
  GROUP BY key_1
  UNION ALL
  SELECT key_1,
    sum(own_share) + min(own_share) / 2 > 1,
    min(argument_1),
    max(argument_1),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_1) = count(*),
    min(argument_2),
    max(argument_2),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_2) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, key_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT key_1,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    min(min_1_lo) AS min_1_lo,
    coalesce(min(min_1_hi) FILTER (WHERE min_1_not_null), max(min_1_hi)) AS min_1_hi,
    coalesce(bool_or(min_1_not_null), false) AS min_1_not_null,
    coalesce(max(max_2_lo) FILTER (WHERE max_2_not_null), min(max_2_lo)) AS max_2_lo,
    max(max_2_hi) AS max_2_hi,
    coalesce(bool_or(max_2_not_null), false) AS max_2_not_null
  FROM pieces
  GROUP BY key_1
), kept AS (
  -- The groups that the answer keeps.
  SELECT groups.* FROM groups WHERE groups.present
), ranges AS (
  -- The range of each output.
  SELECT groups.*,
    CASE WHEN range_1.notNull AND range_1.lo IS DISTINCT FROM NULL THEN range_1.lo END AS glb_1,
    CASE WHEN range_1.notNull AND range_1.lo IS DISTINCT FROM NULL THEN range_1.hi END AS lub_1,
    CASE
      WHEN range_1.notNull AND range_1.lo IS DISTINCT FROM NULL THEN range_1.tight OR range_1.lo = range_1.hi
      ELSE range_1.gap OR NOT (range_1.lo IS DISTINCT FROM NULL)
    END AS tight_1,
    CASE WHEN range_2.notNull AND range_2.lo IS DISTINCT FROM NULL THEN range_2.lo END AS glb_2,
    CASE WHEN range_2.notNull AND range_2.lo IS DISTINCT FROM NULL THEN range_2.hi END AS lub_2,
    CASE
      WHEN range_2.notNull AND range_2.lo IS DISTINCT FROM NULL THEN range_2.tight OR range_2.lo = range_2.hi
      ELSE range_2.gap OR NOT (range_2.lo IS DISTINCT FROM NULL)
    END AS tight_2
  FROM kept AS groups
  LEFT JOIN LATERAL (
    SELECT groups.min_1_lo AS lo, groups.min_1_hi AS hi, groups.min_1_not_null AS notNull,
      NOT groups.min_1_not_null AS gap, groups.independent OR groups.min_1_not_null AS tight
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT groups.max_2_lo AS lo, groups.max_2_hi AS hi, groups.max_2_not_null AS notNull,
      NOT groups.max_2_not_null AS gap, groups.independent OR groups.max_2_not_null AS tight
    OFFSET 0
  ) AS range_2 ON true
)
SELECT groups.key_1 AS store_id, groups.glb_1 AS min_glb, groups.lub_1 AS min_lub, groups.glb_2 AS max_glb,
  groups.lub_2 AS max_lub, groups.tight_1 AND groups.tight_2 AS tight
FROM ranges AS groups
