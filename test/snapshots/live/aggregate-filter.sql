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
    coalesce(array_agg(DISTINCT sales.quantity) FILTER (WHERE sales.quantity IS NOT NULL), '{NULL}') AS quantity,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT CASE WHEN sales.quantity > 1 THEN 1 END AS argument_1, sales.amount > 500 AS argument_2
  FROM (
    SELECT sales.quantity, sales.amount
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
    chase.quantity[(choice.number - 1) % cardinality(chase.quantity) + 1] AS quantity,
    CAST(chase.amount[(choice.number - 1) % cardinality(chase.amount) + 1] AS numeric(10,2)) AS amount,
    1::float8 / greatest(cardinality(chase.quantity), cardinality(chase.amount)) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[greatest(cardinality(chase.quantity), cardinality(chase.amount))])) WITH
    ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sale_id AS fact_1, sales.share AS own_share,
    CASE WHEN sales.quantity > 1 THEN 1 END AS argument_1,
    sales.amount > 500 AS argument_2
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT
    nullif(count(argument_1), 0) AS count_1_lo,
    nullif(count(argument_1), 0) AS count_1_hi,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_1_not_null,
    bool_or(argument_2) AS bool_or_2_lo,
    bool_or(argument_2) AS bool_or_2_hi,
    bool_or(argument_2) IS DISTINCT FROM NULL AS bool_or_2_not_null
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT
    min(nullif(num_nonnulls(argument_1), 0)),
    max(nullif(num_nonnulls(argument_1), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(argument_1), 0)) = count(*),
    bool_and(argument_2),
    bool_or(argument_2),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_2) = count(*)
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(count_1_lo) FILTER (WHERE count_1_not_null), min(count_1_lo)) AS count_1_lo,
    sum(count_1_hi) AS count_1_hi,
    coalesce(bool_or(count_1_not_null), false) AS count_1_not_null,
    coalesce(bool_or(bool_or_2_lo) FILTER (WHERE bool_or_2_not_null), bool_and(bool_or_2_lo)) AS bool_or_2_lo,
    bool_or(bool_or_2_hi) AS bool_or_2_hi,
    coalesce(bool_or(bool_or_2_not_null), false) AS bool_or_2_not_null
  FROM pieces
), kept AS (
  -- The groups that the answer keeps.
  SELECT groups.* FROM groups WHERE groups.present
), ranges AS (
  -- The range of each output.
  SELECT groups.*,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN range_1.lo END AS glb_1,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN range_1.hi END AS lub_1,
    CASE WHEN range_1.lo IS DISTINCT FROM NULL THEN true ELSE NOT (range_1.lo IS DISTINCT FROM NULL) END AS tight_1,
    CASE WHEN range_2.notNull AND range_2.lo IS DISTINCT FROM NULL THEN range_2.lo END AS glb_2,
    CASE WHEN range_2.notNull AND range_2.lo IS DISTINCT FROM NULL THEN range_2.hi END AS lub_2,
    CASE
      WHEN range_2.notNull AND range_2.lo IS DISTINCT FROM NULL THEN range_2.tight OR range_2.lo = range_2.hi
      ELSE range_2.gap OR NOT (range_2.lo IS DISTINCT FROM NULL)
    END AS tight_2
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
  LEFT JOIN LATERAL (
    SELECT groups.bool_or_2_lo AS lo, groups.bool_or_2_hi AS hi, groups.bool_or_2_not_null AS notNull,
      NOT groups.bool_or_2_not_null AS gap, groups.independent OR groups.bool_or_2_not_null AS tight
    OFFSET 0
  ) AS range_2 ON true
)
SELECT groups.glb_1 AS several_glb, groups.lub_1 AS several_lub, groups.glb_2 AS large_glb, groups.lub_2 AS large_lub,
  groups.tight_1 AND groups.tight_2 AS tight
FROM ranges AS groups
