WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.product_id) FILTER (WHERE sales.product_id IS NOT NULL), '{NULL}') AS product_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.product_id, sales.amount AS revenue_value
  FROM (
    SELECT sales.product_id, sales.amount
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
    chase.product_id[(choice.number - 1) % cardinality(chase.product_id) + 1] AS product_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.product_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    1::float8 / (cardinality(chase.product_id) * cardinality(part_2.ends)) AS share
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
        WHEN 1::float8 * cardinality(chase.product_id) * cardinality(part_2.ends) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.product_id) * cardinality(part_2.ends) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.product_id, sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS revenue_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT product_id, true AS present, sum(revenue_value) AS revenue_lo, sum(revenue_value) AS revenue_hi,
    sum(revenue_value) IS DISTINCT FROM NULL AS revenue_not_null,
    sum(revenue_value) IS DISTINCT FROM NULL AS revenue_full, sum(revenue_value) AS revenue_min,
    sum(revenue_value) AS revenue_max
  FROM single_facts
  GROUP BY product_id
  UNION ALL
  SELECT product_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(revenue_value), max(revenue_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(revenue_value) = count(*), -- the shares add up to 1
    count(revenue_value) = count(*), min(revenue_value), max(revenue_value)
  FROM fact_worlds
  GROUP BY fact_1, product_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT product_id,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(sum(revenue_lo) FILTER (WHERE revenue_not_null OR revenue_lo < '0'), min(revenue_lo)) AS revenue_lo,
    coalesce(sum(revenue_hi) FILTER (WHERE revenue_not_null OR revenue_hi > '0'), max(revenue_hi)) AS revenue_hi,
    coalesce(bool_or(revenue_not_null), false) AS revenue_not_null,
    bool_or(revenue_not_null) OR bool_and(revenue_full) AS revenue_full,
    min(revenue_min) AS revenue_min, max(revenue_max) AS revenue_max
  FROM pieces
  GROUP BY product_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.product_id, CAST(groups.revenue_lo AS numeric) AS revenue_lo,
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
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.product_id, input.revenue_lo, input.revenue_hi, input.revenue_not_null, input.revenue_gap,
    input.revenue_tight, input.certain, row_number() OVER () AS own,
    CAST(row_number() OVER () AS text) COLLATE "C" AS own_id
  FROM ranges AS input
), positions AS (
  -- The earliest and the latest place that each row may have in the order.
  SELECT input.own, input.own_id, CASE WHEN input.certain THEN 1 ELSE 0.5 END AS weight, ends.is_first, ends.is_last,
    1 AS part,
    dense_rank()
      OVER (
        ORDER BY CASE
          WHEN ends.is_first THEN CASE WHEN input.revenue_not_null THEN 0 ELSE (-1) END
          ELSE CASE WHEN NOT (input.revenue_lo IS DISTINCT FROM NULL) THEN (-1) ELSE 0 END
        END,
        CASE
          WHEN CASE
              WHEN ends.is_first THEN CASE WHEN input.revenue_not_null THEN 0 ELSE (-1) END
              ELSE CASE WHEN NOT (input.revenue_lo IS DISTINCT FROM NULL) THEN (-1) ELSE 0 END
            END = 0
            THEN CASE WHEN ends.is_first THEN input.revenue_hi ELSE input.revenue_lo END
        END DESC,
        input.product_id, input.own_id
      ) AS "position"
  FROM numbered AS input
  CROSS JOIN (VALUES (true, true), (true, false), (false, true)) AS ends (is_first, is_last)
  WHERE CASE
    WHEN NOT (input.revenue_lo IS DISTINCT FROM NULL)
      OR (input.revenue_not_null AND input.revenue_lo = input.revenue_hi)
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
    input.earliest < input."position" AS holds,
    count(*) FILTER (WHERE input.is_first) OVER (PARTITION BY input.part) AS count_3
  FROM events AS input
), running_by_row AS (
  -- Each row's totals, from its two ends.
  SELECT input.own,
    max(input.count) FILTER (WHERE input.is_first) AS count,
    max(input.count_2) FILTER (WHERE input.is_last) AS count_2,
    bool_or(input.holds) FILTER (WHERE input.is_last) AS holds,
    max(input.count_3) FILTER (WHERE input.is_first) AS count_3
  FROM running AS input
  GROUP BY input.own
), ranked AS (
  -- The same, with whether each may be among the rows that the LIMIT keeps, and whether it must.
  SELECT input.product_id, input.revenue_lo, input.revenue_hi, input.revenue_not_null, input.revenue_gap,
    input.revenue_tight, input.certain, input.own_id,
    coalesce(1 + other.count <= CAST(3 AS bigint), true) AS may_be_cut_in,
    coalesce(1 + other.count_2 - other.holds::integer <= CAST(3 AS bigint), true) AS must_be_cut_in,
    (other.count_3 > CAST(3 AS bigint)) IS TRUE
      AND coalesce(1 + other.count <= CAST(3 AS bigint), true)
      AND NOT input.certain AS may_shift_cut
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM running_by_row OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
)
SELECT input.product_id, CASE WHEN input.revenue_not_null THEN input.revenue_lo END AS revenue_glb,
  CASE WHEN input.revenue_not_null THEN input.revenue_hi END AS revenue_lub,
  CASE
    WHEN input.revenue_not_null THEN input.revenue_tight OR (input.revenue_lo = input.revenue_hi) IS TRUE
    ELSE input.revenue_gap
  END AS tight
FROM ranked AS input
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
    FROM ranked AS input
    WHERE input.may_be_cut_in AND NOT input.certain
  )
  AND (
    SELECT
      CASE
        WHEN count(*) > 0
          THEN pg_catalog.to_regtype(pg_catalog.format(
  '"[starchase: the LIMIT or OFFSET may keep other rows in some repair. Rows that may fall on either side of it: %s.]"',
            count(*))) IS NULL
        ELSE true
      END
    FROM ranked AS input
    WHERE (input.may_be_cut_in AND NOT input.must_be_cut_in) OR input.may_shift_cut
  )
ORDER BY CASE WHEN input.revenue_not_null THEN input.revenue_lo END DESC,
  CASE WHEN input.revenue_not_null THEN input.revenue_hi END DESC, input.product_id, input.own_id
LIMIT 3
