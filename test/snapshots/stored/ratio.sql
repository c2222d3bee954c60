WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT sales.sale_id,
    coalesce(sales."amount[]", ARRAY[sales.amount]) AS amount,
    coalesce(sales."quantity[]", ARRAY[sales.quantity]) AS quantity
  FROM starchase_store.sales_072de2638d2f AS sales
  WHERE NOT EXISTS (
    SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
  )
    AND CASE WHEN num_nulls(sales.sale_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount,
    coalesce(array_agg(DISTINCT sales.quantity) FILTER (WHERE sales.quantity IS NOT NULL), '{NULL}') AS quantity
  FROM public.sales
  WHERE EXISTS (
    SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
  )
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.amount AS argument_1, sales.quantity AS argument_2
  FROM (
    SELECT sales.amount, sales.quantity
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
    CAST(chase.amount[(choice.number - 1) % cardinality(chase.amount) + 1] AS numeric(10,2)) AS amount,
    chase.quantity[(choice.number - 1) % cardinality(chase.quantity) + 1] AS quantity,
    1::float8 / greatest(cardinality(chase.amount), cardinality(chase.quantity)) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[greatest(cardinality(chase.amount), cardinality(chase.quantity))])) WITH
    ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS argument_1, sales.quantity AS argument_2
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT
    sum(argument_1) AS sum_1_lo,
    sum(argument_1) AS sum_1_hi,
    sum(argument_1) IS DISTINCT FROM NULL AS sum_1_not_null,
    sum(argument_1) AS sum_1_min,
    sum(argument_1) AS sum_1_max,
    sum(argument_2) AS sum_2_lo,
    sum(argument_2) AS sum_2_hi,
    sum(argument_2) IS DISTINCT FROM NULL AS sum_2_not_null,
    sum(argument_2) AS sum_2_min,
    sum(argument_2) AS sum_2_max
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT
    min(argument_1),
    max(argument_1),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_1) = count(*),
    min(argument_1),
    max(argument_1),
    min(argument_2),
    max(argument_2),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_2) = count(*),
    min(argument_2),
    max(argument_2)
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(sum_1_lo) FILTER (WHERE sum_1_not_null OR sum_1_lo < '0'), min(sum_1_lo)) AS sum_1_lo,
    coalesce(sum(sum_1_hi) FILTER (WHERE sum_1_not_null OR sum_1_hi > '0'), max(sum_1_hi)) AS sum_1_hi,
    coalesce(bool_or(sum_1_not_null), false) AS sum_1_not_null,
    min(sum_1_min) AS sum_1_min,
    max(sum_1_max) AS sum_1_max,
    coalesce(sum(sum_2_lo) FILTER (WHERE sum_2_not_null OR sum_2_lo < '0'), min(sum_2_lo)) AS sum_2_lo,
    coalesce(sum(sum_2_hi) FILTER (WHERE sum_2_not_null OR sum_2_hi > '0'), max(sum_2_hi)) AS sum_2_hi,
    coalesce(bool_or(sum_2_not_null), false) AS sum_2_not_null,
    min(sum_2_min) AS sum_2_min,
    max(sum_2_max) AS sum_2_max
  FROM pieces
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
    SELECT
      CAST(groups.sum_1_lo AS numeric) AS lo,
      CAST(groups.sum_1_hi AS numeric) AS hi,
      groups.sum_1_not_null AS notNull, NOT groups.sum_1_not_null AS gap,
      groups.independent
        OR (
          groups.sum_1_not_null
          AND ((CAST(groups.sum_1_min AS numeric) >= '0') IS TRUE OR (CAST(groups.sum_1_max AS numeric) <= '0') IS TRUE)
        ) AS tight
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CAST(groups.sum_2_lo AS bigint) AS lo,
      CAST(groups.sum_2_hi AS bigint) AS hi,
      groups.sum_2_not_null AS notNull, groups.sum_2_lo IS DISTINCT FROM NULL AS reached,
      NOT groups.sum_2_not_null AS gap,
      groups.independent
        OR (
          groups.sum_2_not_null
          AND ((CAST(groups.sum_2_min AS bigint) >= '0') IS TRUE OR (CAST(groups.sum_2_max AS bigint) <= '0') IS TRUE)
        ) AS tight
    OFFSET 0
  ) AS range_2 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
          0 IS DISTINCT FROM NULL AND (range_2.lo = 0) IS TRUE AND 0 IS DISTINCT FROM NULL AND (range_2.hi = 0) IS TRUE
        )
        THEN CAST(
          CASE WHEN 0 IS DISTINCT FROM NULL AND (range_2.lo = 0) IS TRUE THEN range_2.lo + 1 ELSE range_2.lo END AS
            bigint
        )
      END AS lo,
      CASE
        WHEN NOT (
          0 IS DISTINCT FROM NULL AND (range_2.lo = 0) IS TRUE AND 0 IS DISTINCT FROM NULL AND (range_2.hi = 0) IS TRUE
        )
        THEN CAST(
          CASE WHEN 0 IS DISTINCT FROM NULL AND (range_2.hi = 0) IS TRUE THEN range_2.hi - 1 ELSE range_2.hi END AS
            bigint
        )
      END AS hi,
      range_2.notNull
        AND range_2.lo IS DISTINCT FROM NULL
        AND NOT ((range_2.lo <= 0 AND 0 <= range_2.hi) IS TRUE) AS notNull,
      range_2.gap
        OR NOT (range_2.lo IS DISTINCT FROM NULL)
        OR (
          range_2.tight
          AND range_2.reached
          AND range_2.lo IS DISTINCT FROM NULL
          AND (
            (0 IS DISTINCT FROM NULL AND (range_2.lo = 0) IS TRUE)
            OR (0 IS DISTINCT FROM NULL AND (range_2.hi = 0) IS TRUE)
          )
        ) AS gap,
      range_2.tight
        AND (
          NOT ((range_2.lo <= 0 AND 0 <= range_2.hi) IS TRUE)
          OR (
            0 IS DISTINCT FROM NULL
            AND NOT (0 IS DISTINCT FROM NULL AND (range_2.lo = 0) IS TRUE)
            AND NOT (0 IS DISTINCT FROM NULL AND (range_2.hi = 0) IS TRUE)
          )
        ) AS tight
    OFFSET 0
  ) AS range_3 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
          (range_1.lo IS DISTINCT FROM NULL AND (range_3.lo <= '0' AND range_3.hi >= '0') IS TRUE)
          OR (
            (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
            AND ((range_1.lo <> range_1.hi) IS TRUE OR (range_3.lo <> range_3.hi) IS TRUE)
          )
        )
        THEN least(range_1.lo / range_3.lo, range_1.lo / range_3.hi, range_1.hi / range_3.lo, range_1.hi / range_3.hi)
      END AS lo,
      CASE
        WHEN NOT (
          (range_1.lo IS DISTINCT FROM NULL AND (range_3.lo <= '0' AND range_3.hi >= '0') IS TRUE)
          OR (
            (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
            AND ((range_1.lo <> range_1.hi) IS TRUE OR (range_3.lo <> range_3.hi) IS TRUE)
          )
        )
        THEN
          greatest(range_1.lo / range_3.lo, range_1.lo / range_3.hi, range_1.hi / range_3.lo, range_1.hi / range_3.hi)
      END AS hi,
      (range_1.lo IS DISTINCT FROM NULL AND (range_3.lo <= '0' AND range_3.hi >= '0') IS TRUE)
        OR (
          (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
          AND ((range_1.lo <> range_1.hi) IS TRUE OR (range_3.lo <> range_3.hi) IS TRUE)
        ) AS unknown,
      range_1.notNull
        AND range_1.lo IS DISTINCT FROM NULL
        AND range_3.notNull
        AND range_3.lo IS DISTINCT FROM NULL AS notNull,
      range_1.gap
        OR NOT (range_1.lo IS DISTINCT FROM NULL)
        OR range_3.gap
        OR NOT (range_3.lo IS DISTINCT FROM NULL) AS gap,
      (range_1.tight AND range_3.notNull AND range_3.lo IS DISTINCT FROM NULL AND range_3.lo = range_3.hi)
        OR (range_1.notNull AND range_1.lo IS DISTINCT FROM NULL AND range_1.lo = range_1.hi AND range_3.tight) AS tight
    OFFSET 0
  ) AS range_4 ON true
)
SELECT groups.glb_1 AS unit_price_glb, groups.lub_1 AS unit_price_lub, groups.tight_1 AS tight FROM ranges AS groups
