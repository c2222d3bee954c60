WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT sales.sale_id,
    coalesce(sales."store_id[]", ARRAY[sales.store_id]) AS store_id,
    coalesce(sales."amount[]", ARRAY[sales.amount]) AS amount
  FROM starchase_store.sales_072de2638d2f AS sales
  WHERE NOT EXISTS (
    SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
  )
    AND CASE WHEN num_nulls(sales.sale_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  FROM public.sales
  WHERE EXISTS (
    SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
  )
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.store_id AS key_1, sales.amount AS argument_1, sales.amount AS argument_2
  FROM (
    SELECT sales.store_id, sales.amount
    FROM public.sales
    LEFT JOIN starchase_store.sales_072de2638d2f AS repeated ON repeated.sale_id = sales.sale_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
      AND NOT EXISTS (
        SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
      )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(
      chase.amount[(choice.number - 1) / cardinality(chase.store_id) % cardinality(chase.amount) + 1] AS numeric(10,2)
    ) AS amount,
    1::float8 / (cardinality(chase.store_id) * cardinality(chase.amount)) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[cardinality(chase.store_id) * cardinality(chase.amount)])) WITH ORDINALITY AS
    choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.store_id AS key_1, sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS argument_1,
    sales.amount AS argument_2
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT key_1, true AS present,
    max(argument_1) AS max_1_lo,
    max(argument_1) AS max_1_hi,
    max(argument_1) IS DISTINCT FROM NULL AS max_1_not_null,
    min(argument_2) AS min_2_lo,
    min(argument_2) AS min_2_hi,
    min(argument_2) IS DISTINCT FROM NULL AS min_2_not_null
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
    coalesce(max(max_1_lo) FILTER (WHERE max_1_not_null), min(max_1_lo)) AS max_1_lo,
    max(max_1_hi) AS max_1_hi,
    coalesce(bool_or(max_1_not_null), false) AS max_1_not_null,
    min(min_2_lo) AS min_2_lo,
    coalesce(min(min_2_hi) FILTER (WHERE min_2_not_null), max(min_2_hi)) AS min_2_hi,
    coalesce(bool_or(min_2_not_null), false) AS min_2_not_null
  FROM pieces
  GROUP BY key_1
), kept AS (
  -- The groups that the answer keeps.
  SELECT groups.* FROM groups WHERE groups.present
), ranges AS (
  -- The range of each output.
  SELECT groups.*,
    CASE WHEN range_4.notNull AND range_4.lo IS DISTINCT FROM NULL THEN range_4.lo END AS glb_1,
    CASE WHEN range_4.notNull AND range_4.lo IS DISTINCT FROM NULL THEN range_4.hi END AS lub_1,
    CASE
      WHEN range_4.notNull AND range_4.lo IS DISTINCT FROM NULL THEN range_4.tight OR range_4.lo = range_4.hi
      ELSE (range_4.gap OR (NOT (range_4.lo IS DISTINCT FROM NULL) AND NOT range_4.unknown)) AND NOT range_4.unknown
    END AS tight_1
  FROM kept AS groups
  LEFT JOIN LATERAL (
    SELECT groups.max_1_lo AS lo, groups.max_1_hi AS hi, groups.max_1_not_null AS notNull,
      NOT groups.max_1_not_null AS gap, groups.independent OR groups.max_1_not_null AS tight
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT groups.min_2_lo AS lo, groups.min_2_hi AS hi, groups.min_2_not_null AS notNull,
      NOT groups.min_2_not_null AS gap, groups.independent OR groups.min_2_not_null AS tight
    OFFSET 0
  ) AS range_2 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
          (
            (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
            OR (range_2.lo = '-Infinity' OR range_2.hi >= 'Infinity') IS TRUE
          )
          AND ((range_1.lo <> range_1.hi) IS TRUE OR (range_2.lo <> range_2.hi) IS TRUE)
        )
        THEN range_1.lo - range_2.hi
      END AS lo,
      CASE
        WHEN NOT (
          (
            (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
            OR (range_2.lo = '-Infinity' OR range_2.hi >= 'Infinity') IS TRUE
          )
          AND ((range_1.lo <> range_1.hi) IS TRUE OR (range_2.lo <> range_2.hi) IS TRUE)
        )
        THEN range_1.hi - range_2.lo
      END AS hi,
      (
        (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
        OR (range_2.lo = '-Infinity' OR range_2.hi >= 'Infinity') IS TRUE
      )
        AND ((range_1.lo <> range_1.hi) IS TRUE OR (range_2.lo <> range_2.hi) IS TRUE) AS unknown,
      range_1.notNull
        AND range_1.lo IS DISTINCT FROM NULL
        AND range_2.notNull
        AND range_2.lo IS DISTINCT FROM NULL AS notNull,
      range_1.gap
        OR NOT (range_1.lo IS DISTINCT FROM NULL)
        OR range_2.gap
        OR NOT (range_2.lo IS DISTINCT FROM NULL) AS gap,
      (range_1.tight AND range_2.notNull AND range_2.lo IS DISTINCT FROM NULL AND range_2.lo = range_2.hi)
        OR (range_1.notNull AND range_1.lo IS DISTINCT FROM NULL AND range_1.lo = range_1.hi AND range_2.tight) AS tight
    OFFSET 0
  ) AS range_3 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE WHEN NOT range_3.unknown THEN round(range_3.lo) END AS lo,
      CASE WHEN NOT range_3.unknown THEN round(range_3.hi) END AS hi,
      range_3.unknown AS unknown, range_3.notNull AND range_3.lo IS DISTINCT FROM NULL AS notNull,
      range_3.gap OR (NOT (range_3.lo IS DISTINCT FROM NULL) AND NOT range_3.unknown) AS gap,
      range_3.tight AS tight
    OFFSET 0
  ) AS range_4 ON true
)
SELECT groups.key_1 AS store_id, groups.glb_1 AS spread_glb, groups.lub_1 AS spread_lub, groups.tight_1 AS tight
FROM ranges AS groups
