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
  SELECT sales.store_id, 1 AS n_value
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
  SELECT sales.store_id, sales.sale_id AS fact_1, sales.share AS own_share, 1 AS n_value FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present, nullif(count(n_value), 0) AS n_lo, nullif(count(n_value), 0) AS n_hi,
    nullif(count(n_value), 0) IS DISTINCT FROM NULL AS n_not_null,
    nullif(count(n_value), 0) IS DISTINCT FROM NULL AS n_full
  FROM single_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(n_value), 0)),
    max(nullif(num_nonnulls(n_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(n_value), 0)) = count(*),
    count(nullif(num_nonnulls(n_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(n_lo) FILTER (WHERE n_not_null), min(n_lo)) AS n_lo,
    sum(n_hi) AS n_hi,
    coalesce(bool_or(n_not_null), false) AS n_not_null,
    bool_or(n_not_null) OR bool_and(n_full) AS n_full
  FROM pieces
  GROUP BY store_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.store_id,
    CASE
      WHEN groups.n_not_null OR (groups.n_full IS TRUE AND NOT groups.present) THEN CAST(groups.n_lo AS bigint)
      ELSE 0
    END AS n_lo,
    CASE
      WHEN groups.n_not_null THEN CAST(groups.n_hi AS bigint)
      ELSE greatest(CAST(groups.n_hi AS bigint), 0)
    END AS n_hi,
    CASE
      WHEN groups.n_not_null OR (groups.n_full IS TRUE AND NOT groups.present) THEN CAST(groups.n_lo AS bigint)
      ELSE 0
    END IS DISTINCT FROM NULL AS n_not_null,
    groups.present AS certain
  FROM groups
), keyed AS (
  -- The rows with what they are ordered by.
  SELECT input.store_id, input.n_lo, input.n_hi, input.n_not_null, input.certain FROM ranges AS input
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.store_id, input.n_lo, input.n_hi, input.n_not_null, input.certain, row_number() OVER () AS own,
    CAST(row_number() OVER () AS text) COLLATE "C" AS own_id
  FROM keyed AS input
), positions AS (
  -- The earliest and the latest place that each row may have in the order.
  SELECT input.own, input.own_id, CASE WHEN input.certain THEN 1 ELSE 0.5 END AS weight, ends.is_first, ends.is_last,
    1 AS part,
    dense_rank()
      OVER (
        ORDER BY CASE
          WHEN ends.is_first THEN CASE WHEN input.n_not_null THEN 0 ELSE (-1) END
          ELSE CASE WHEN NOT (input.n_lo IS DISTINCT FROM NULL) THEN (-1) ELSE 0 END
        END,
        CASE
          WHEN CASE
              WHEN ends.is_first THEN CASE WHEN input.n_not_null THEN 0 ELSE (-1) END
              ELSE CASE WHEN NOT (input.n_lo IS DISTINCT FROM NULL) THEN (-1) ELSE 0 END
            END = 0
            THEN CASE WHEN ends.is_first THEN input.n_hi ELSE input.n_lo END
        END DESC,
        input.store_id, input.own_id
      ) AS "position"
  FROM numbered AS input
  CROSS JOIN (VALUES (true, true), (true, false), (false, true)) AS ends (is_first, is_last)
  WHERE CASE
    WHEN NOT (input.n_lo IS DISTINCT FROM NULL) OR (input.n_not_null AND input.n_lo = input.n_hi)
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
), limited AS (
  -- The rows that may make the cut. One stays certain only if it must.
  SELECT input.n_lo, input.n_hi, input.n_not_null,
    input.certain AND coalesce(1 + other.count_2 - other.holds::integer <= CAST(3 AS bigint), true) AS certain
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM running_by_row OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  -- the planner expects most rows to pass
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL AND coalesce(1 + other.count <= CAST(3 AS bigint), true)
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT input.n_lo AS sum_lo, input.n_hi AS sum_hi, input.n_not_null AS sum_not_null, input.certain
  FROM limited AS input
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT
    count(1) FILTER (WHERE input.certain AND input.sum_not_null) AS count_of_group,
    bool_or(false) AS bool_or_of_group,
    sum(input.sum_lo) FILTER (WHERE input.sum_lo < '0') AS sum_of_group,
    sum(input.sum_lo) FILTER (WHERE input.certain AND input.sum_not_null AND input.sum_lo >= '0') AS sum_of_group_2,
    min(input.sum_lo) AS min_of_group,
    sum(input.sum_hi) FILTER (WHERE input.sum_hi > '0') AS sum_of_group_3,
    sum(input.sum_hi) FILTER (WHERE input.certain AND input.sum_not_null AND input.sum_hi <= '0') AS sum_of_group_4,
    max(input.sum_hi) AS max_of_group,
    count(1)
      FILTER (WHERE input.sum_lo IS DISTINCT FROM NULL
      AND NOT (
        input.certain
        AND (NOT (input.sum_lo IS DISTINCT FROM NULL) OR (input.sum_not_null AND input.sum_lo = input.sum_hi))
      )) AS count_of_group_2,
    bool_and(input.certain AND input.sum_not_null)
      FILTER (WHERE input.sum_lo IS DISTINCT FROM NULL
      AND NOT (
        input.certain
        AND (NOT (input.sum_lo IS DISTINCT FROM NULL) OR (input.sum_not_null AND input.sum_lo = input.sum_hi))
      )) AS bool_and_of_group_2
  FROM members AS input
), ranges_2 AS (
  -- The range of each aggregate.
  SELECT range_1.lo AS sum_lo, range_1.hi AS sum_hi, range_1.unknown AS sum_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS sum_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown AS sum_gap,
    range_1.tight AS sum_tight
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (input.bool_or_of_group IS TRUE)
          THEN CAST(coalesce(input.sum_of_group + input.sum_of_group_2, input.sum_of_group, input.sum_of_group_2,
            input.min_of_group) AS numeric)
      END AS lo,
      CASE
        WHEN NOT (input.bool_or_of_group IS TRUE)
          THEN CAST(coalesce(input.sum_of_group_3 + input.sum_of_group_4, input.sum_of_group_3, input.sum_of_group_4,
            input.max_of_group) AS numeric)
      END AS hi,
      input.bool_or_of_group IS TRUE AS unknown, input.count_of_group > 0 AS not_null,
      input.count_of_group_2 <= 1 AND input.bool_and_of_group_2 IS NOT FALSE AS tight
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (input.bool_or_of_group IS TRUE)
          THEN CASE
            WHEN input.count_of_group > 0
              THEN CAST(coalesce(input.sum_of_group + input.sum_of_group_2, input.sum_of_group, input.sum_of_group_2,
                input.min_of_group) AS numeric)
            ELSE least(
              CAST(coalesce(input.sum_of_group + input.sum_of_group_2, input.sum_of_group, input.sum_of_group_2,
                input.min_of_group) AS numeric), '0')
          END
      END AS lo
    OFFSET 0
  ) AS range_2 ON true
)
SELECT CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap AND NOT input.sum_unknown
  END AS tight
FROM ranges_2 AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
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
