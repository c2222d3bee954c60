WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.store_id, 1 AS count_value
  FROM (
    SELECT sales.store_id
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, choice.value AS store_id, 1::float8 / cardinality(chase.store_id) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(chase.store_id) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.store_id, sales.sale_id AS fact_1, sales.share AS own_share, 1 AS count_value FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY store_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.store_id,
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END AS count_lo,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_hi AS bigint)
      ELSE greatest(CAST(groups.count_hi AS bigint), 0)
    END AS count_hi,
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END IS DISTINCT FROM NULL AS count_not_null,
    groups.present AS certain
  FROM groups
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.store_id, input.count_lo, input.count_hi, input.count_not_null, input.certain,
    row_number() OVER () AS own,
    CAST(row_number() OVER () AS text) COLLATE "C" AS own_id
  FROM ranges AS input
), positions AS (
  -- The earliest and the latest place that each row may have in the order.
  SELECT input.own, input.own_id, CASE WHEN input.certain THEN 1 ELSE 0.5 END AS weight, ends.is_first, ends.is_last,
    1 AS part,
    dense_rank()
      OVER (
        ORDER BY CASE
          WHEN ends.is_first THEN CASE WHEN input.count_not_null THEN 0 ELSE (-1) END
          ELSE CASE WHEN NOT (input.count_lo IS DISTINCT FROM NULL) THEN (-1) ELSE 0 END
        END,
        CASE
          WHEN CASE
              WHEN ends.is_first THEN CASE WHEN input.count_not_null THEN 0 ELSE (-1) END
              ELSE CASE WHEN NOT (input.count_lo IS DISTINCT FROM NULL) THEN (-1) ELSE 0 END
            END = 0
            THEN CASE WHEN ends.is_first THEN input.count_hi ELSE input.count_lo END
        END DESC
      ) AS "position"
  FROM numbered AS input
  CROSS JOIN (VALUES (true, true), (true, false), (false, true)) AS ends (is_first, is_last)
  WHERE CASE
    WHEN NOT (input.count_lo IS DISTINCT FROM NULL) OR (input.count_not_null AND input.count_lo = input.count_hi)
      THEN ends.is_first AND ends.is_last
    ELSE NOT (ends.is_first AND ends.is_last)
  END
), events AS (
  -- Where a row and its alternatives open, and where they close if one is in every repair.
  SELECT input.own, input.is_first, input.is_last, input.part, input."position",
    row_number() OVER (PARTITION BY input.part, input.own_id ORDER BY input."position") = 1 AS opens,
    row_number() OVER (PARTITION BY input.part, input.own_id ORDER BY input."position")
        = count(*)
          OVER (
            PARTITION BY input.part, input.own_id ORDER BY input."position"
              RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          )
      AND sum(input.weight) FILTER (WHERE input.is_first)
        OVER (
          PARTITION BY input.part, input.own_id ORDER BY input."position"
            RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
        ) = 1 AS closes,
    sum(input.weight) FILTER (WHERE input.is_first)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) = 1 AS is_covered,
    min(input."position")
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS earliest,
    max(input."position")
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS latest
  FROM positions AS input
), running AS (
  -- Running totals of what has opened, and of what has closed.
  SELECT input.own, input.is_first, input.is_last,
    count(*) FILTER (WHERE input.closes)
      OVER (
        PARTITION BY input.part ORDER BY input."position" RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
      ) AS count,
    count(*) FILTER (WHERE input.opens)
      OVER (
        PARTITION BY input.part ORDER BY input."position" RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
      ) AS count_2,
    input.earliest < input."position" AS holds
  FROM events AS input
), running_by_row AS (
  -- Each row's totals, from its two ends.
  SELECT input.own,
    max(input.count) FILTER (WHERE input.is_first) AS count,
    max(input.count_2) FILTER (WHERE input.is_last) AS count_2,
    bool_or(input.holds) FILTER (WHERE input.is_last) AS holds
  FROM running AS input
  GROUP BY input.own
), windowed AS (
  -- The rows with the range of a window function.
  SELECT input.store_id, range_1.lo AS rank_lo, range_1.hi AS rank_hi,
    range_1.lo IS DISTINCT FROM NULL AS rank_not_null, NOT (range_1.lo IS DISTINCT FROM NULL) AS rank_gap, input.certain
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM running_by_row OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  LEFT JOIN LATERAL (SELECT 1 + other.count AS lo, 1 + other.count_2 - other.holds::integer AS hi OFFSET 0) AS range_1
    ON true
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
)
SELECT input.store_id, CASE WHEN input.rank_not_null THEN input.rank_lo END AS rank_glb,
  CASE WHEN input.rank_not_null THEN input.rank_hi END AS rank_lub,
  CASE WHEN input.rank_not_null THEN (input.rank_lo = input.rank_hi) IS TRUE ELSE input.rank_gap END AS tight
FROM windowed AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4')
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
    FROM windowed AS input
    WHERE NOT input.certain
  )
