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
  SELECT sales.store_id, sales.amount AS sum_value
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
  SELECT sales.store_id, sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS sum_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present, sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null, sum(sum_value) IS DISTINCT FROM NULL AS sum_full,
    sum(sum_value) AS sum_min, sum(sum_value) AS sum_max
  FROM single_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM pieces
  GROUP BY store_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.store_id, CAST(groups.sum_lo AS numeric) AS sum_lo, CAST(groups.sum_hi AS numeric) AS sum_hi,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null OR NOT (CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS numeric) >= '0') IS TRUE OR (CAST(groups.sum_max AS numeric) <= '0') IS TRUE)
      ) AS sum_tight,
    groups.present AS certain
  FROM groups
), sales_chase_2 AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts_2 AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.amount AS sum_value, sales.amount AS min_2_value
  FROM (
    SELECT sales.amount
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options_2 AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, CAST(choice.value AS numeric(10,2)) AS amount, 1::float8 / cardinality(chase.amount) AS share
  FROM sales_chase_2 AS chase
  CROSS JOIN unnest(chase.amount) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds_2 AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS sum_value, sales.amount AS min_2_value
  FROM sales_options_2 AS sales
), pieces_2 AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_full, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max,
    min(min_2_value) AS min_2_lo, min(min_2_value) AS min_2_hi,
    min(min_2_value) IS DISTINCT FROM NULL AS min_2_not_null, min(min_2_value) IS DISTINCT FROM NULL AS min_2_full
  FROM single_facts_2
  HAVING true
  UNION ALL
  SELECT min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value), min(min_2_value), max(min_2_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(min_2_value) = count(*), -- the shares add up to 1
    count(min_2_value) = count(*)
  FROM fact_worlds_2
  GROUP BY fact_1
), groups_2 AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max, min(min_2_lo) AS min_2_lo,
    coalesce(min(min_2_hi) FILTER (WHERE min_2_not_null), max(min_2_hi)) AS min_2_hi,
    coalesce(bool_or(min_2_not_null), false) AS min_2_not_null,
    bool_or(min_2_not_null) OR bool_and(min_2_full) AS min_2_full
  FROM pieces_2
), ranges_2 AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT CAST(groups.sum_lo AS numeric) AS sum_lo, CAST(groups.sum_hi AS numeric) AS sum_hi,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null OR NOT (CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS numeric) >= '0') IS TRUE OR (CAST(groups.sum_max AS numeric) <= '0') IS TRUE)
      ) AS sum_tight,
    groups.min_2_lo AS least_lo, groups.min_2_hi AS least_hi,
    (groups.min_2_not_null OR (groups.min_2_full IS TRUE AND NOT groups.present))
      AND groups.min_2_lo IS DISTINCT FROM NULL AS least_not_null
  FROM groups_2 AS groups
), joined AS (
  -- Each row, with the totals that belong to it.
  SELECT input.store_id, input.sum_lo, input.sum_hi, input.sum_not_null, input.sum_gap, input.sum_tight,
    other.sum_lo AS sum_2_lo, other.sum_hi AS sum_2_hi, other.sum_not_null AS sum_2_not_null,
    other.sum_gap AND input.certain AS sum_2_gap, other.sum_tight AND input.certain AS sum_2_tight, other.least_lo,
    other.least_hi, other.least_not_null, input.certain
  FROM (SELECT *, 1 AS found FROM ranges OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM ranges_2 OFFSET 0) AS other ON input.found = other.found
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), outputs AS (
  -- The query's own columns.
  SELECT input.store_id, range_8.lo AS percent_lo, range_8.hi AS percent_hi, range_8.unknown AS percent_unknown,
    range_8.not_null AND range_8.lo IS DISTINCT FROM NULL AS percent_not_null,
    range_8.gap OR (NOT (range_8.lo IS DISTINCT FROM NULL) AND NOT range_8.unknown) AS percent_gap,
    range_8.tight AND input.certain AS percent_tight, input.certain
  FROM joined AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            (input.sum_lo <> input.sum_hi) IS TRUE
            AND (input.sum_lo = '-Infinity' OR input.sum_hi >= 'Infinity') IS TRUE
          )
          THEN least(100 * input.sum_lo, 100 * input.sum_hi)
      END AS lo,
      CASE
        WHEN NOT (
            (input.sum_lo <> input.sum_hi) IS TRUE
            AND (input.sum_lo = '-Infinity' OR input.sum_hi >= 'Infinity') IS TRUE
          )
          THEN greatest(100 * input.sum_lo, 100 * input.sum_hi)
      END AS hi,
      (input.sum_lo <> input.sum_hi) IS TRUE
        AND (input.sum_lo = '-Infinity' OR input.sum_hi >= 'Infinity') IS TRUE AS unknown,
      100 IS DISTINCT FROM NULL AND input.sum_not_null AS not_null,
      NOT (100 IS DISTINCT FROM NULL) OR input.sum_gap AS gap,
      (input.sum_not_null AND input.sum_lo = input.sum_hi) OR (100 IS DISTINCT FROM NULL AND input.sum_tight) AS tight
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            range_1.unknown
            OR (range_1.lo IS DISTINCT FROM NULL AND (input.sum_2_lo <= '0' AND input.sum_2_hi >= '0') IS TRUE)
            OR (
              ((range_1.lo <> range_1.hi) IS TRUE OR (input.sum_2_lo <> input.sum_2_hi) IS TRUE)
              AND (
                (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
                OR (input.sum_2_lo = '-Infinity' OR input.sum_2_hi >= 'Infinity') IS TRUE
              )
            )
          )
          THEN least(
            range_1.lo / input.sum_2_lo, range_1.lo / input.sum_2_hi, range_1.hi / input.sum_2_lo,
            range_1.hi / input.sum_2_hi
          )
      END AS lo,
      CASE
        WHEN NOT (
            range_1.unknown
            OR (range_1.lo IS DISTINCT FROM NULL AND (input.sum_2_lo <= '0' AND input.sum_2_hi >= '0') IS TRUE)
            OR (
              ((range_1.lo <> range_1.hi) IS TRUE OR (input.sum_2_lo <> input.sum_2_hi) IS TRUE)
              AND (
                (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
                OR (input.sum_2_lo = '-Infinity' OR input.sum_2_hi >= 'Infinity') IS TRUE
              )
            )
          )
          THEN greatest(
            range_1.lo / input.sum_2_lo, range_1.lo / input.sum_2_hi, range_1.hi / input.sum_2_lo,
            range_1.hi / input.sum_2_hi
          )
      END AS hi,
      range_1.unknown
        OR (range_1.lo IS DISTINCT FROM NULL AND (input.sum_2_lo <= '0' AND input.sum_2_hi >= '0') IS TRUE)
        OR (
          ((range_1.lo <> range_1.hi) IS TRUE OR (input.sum_2_lo <> input.sum_2_hi) IS TRUE)
          AND (
            (range_1.lo = '-Infinity' OR range_1.hi >= 'Infinity') IS TRUE
            OR (input.sum_2_lo = '-Infinity' OR input.sum_2_hi >= 'Infinity') IS TRUE
          )
        ) AS unknown,
      range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AND input.sum_2_not_null AS not_null,
      range_1.gap OR (NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown) OR input.sum_2_gap AS gap,
      (range_1.tight AND input.sum_2_not_null AND input.sum_2_lo = input.sum_2_hi)
        OR (
          range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AND range_1.lo = range_1.hi AND input.sum_2_tight
        ) AS tight
    OFFSET 0
  ) AS range_2 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN 0 IS DISTINCT FROM NULL AND input.least_not_null AND (0 <= input.least_lo) IS TRUE THEN 1
        ELSE 2
      END AS value
    OFFSET 0
  ) AS last_arm_3 ON true
  LEFT JOIN LATERAL (
    SELECT
      ARRAY[
        CASE WHEN last_arm_3.value > 0 THEN (0 <= input.least_hi) IS TRUE ELSE false END,
        CASE WHEN last_arm_3.value > 1 THEN true ELSE false END
      ] AS value
    OFFSET 0
  ) AS may_take_4 ON true
  LEFT JOIN LATERAL (
    SELECT
      least(
        CASE WHEN may_take_4.value[1] THEN (1 * 100)::numeric END, CASE WHEN may_take_4.value[2] THEN NULL::numeric END
      ) AS lo,
      greatest(
        CASE WHEN may_take_4.value[1] THEN (1 * 100)::numeric END, CASE WHEN may_take_4.value[2] THEN NULL::numeric END
      ) AS hi,
      (NOT may_take_4.value[1] OR (1 * 100)::numeric IS DISTINCT FROM NULL)
        AND (NOT may_take_4.value[2] OR NULL::numeric IS DISTINCT FROM NULL) AS not_null,
      (
          (NOT may_take_4.value[1] OR (1 * 100)::numeric IS DISTINCT FROM NULL)
          AND (NOT may_take_4.value[2] OR NULL::numeric IS DISTINCT FROM NULL)
        )
        OR (
          cardinality(array_positions(may_take_4.value, true)) = 1
          AND (
            (may_take_4.value[1] AND (1 * 100)::numeric IS DISTINCT FROM NULL)
            OR (may_take_4.value[2] AND NULL::numeric IS DISTINCT FROM NULL)
          )
        ) AS reached,
      cardinality(array_positions(may_take_4.value, true)) = 1
        AND (
          (may_take_4.value[1] AND NOT ((1 * 100)::numeric IS DISTINCT FROM NULL))
          OR (may_take_4.value[2] AND NOT (NULL::numeric IS DISTINCT FROM NULL))
        ) AS gap,
      cardinality(array_positions(may_take_4.value, true)) = 1 AND (may_take_4.value[1] OR may_take_4.value[2]) AS tight
    OFFSET 0
  ) AS range_5 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE WHEN NOT range_2.unknown THEN least(range_2.lo, range_5.lo) END AS lo,
      CASE
        WHEN NOT range_2.unknown
          THEN coalesce(
            least(
              CASE WHEN range_2.not_null AND range_2.lo IS DISTINCT FROM NULL THEN range_2.hi END,
              CASE WHEN range_5.not_null AND range_5.lo IS DISTINCT FROM NULL THEN range_5.hi END
            ), greatest(range_2.hi, range_5.hi))
      END AS hi,
      (
          range_2.tight
          AND (
            NOT (range_5.lo IS DISTINCT FROM NULL)
            OR (
              range_2.not_null
              AND range_2.lo IS DISTINCT FROM NULL
              AND range_5.not_null
              AND range_5.lo IS DISTINCT FROM NULL
              AND range_5.lo = range_5.hi
            )
          )
        )
        OR (
          range_5.tight
          AND (
            (NOT (range_2.lo IS DISTINCT FROM NULL) AND NOT range_2.unknown)
            OR (
              range_5.not_null
              AND range_5.lo IS DISTINCT FROM NULL
              AND range_2.not_null
              AND range_2.lo IS DISTINCT FROM NULL
              AND range_2.lo = range_2.hi
            )
          )
        ) AS tight
    OFFSET 0
  ) AS range_6 ON true
  LEFT JOIN LATERAL (
    SELECT
      (range_2.unknown OR (range_2.lo <> range_2.hi) IS TRUE)
        AND range_6.lo IS DISTINCT FROM NULL
        AND range_6.hi IS DISTINCT FROM NULL AS value
    OFFSET 0
  ) AS narrows_7 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT CASE WHEN narrows_7.value THEN false ELSE range_2.unknown END
          THEN CASE
            WHEN narrows_7.value
              THEN least(greatest(CAST(range_6.lo AS numeric), range_2.lo), range_2.hi, CAST(range_6.hi AS numeric))
            ELSE range_2.lo
          END
      END AS lo,
      CASE
        WHEN NOT CASE WHEN narrows_7.value THEN false ELSE range_2.unknown END
          THEN CASE
            WHEN narrows_7.value
              THEN greatest(least(CAST(range_6.hi AS numeric), range_2.hi), range_2.lo, CAST(range_6.lo AS numeric))
            ELSE range_2.hi
          END
      END AS hi,
      CASE WHEN narrows_7.value THEN false ELSE range_2.unknown END AS unknown,
      range_2.not_null AND range_2.lo IS DISTINCT FROM NULL AS not_null,
      range_2.gap OR (NOT (range_2.lo IS DISTINCT FROM NULL) AND NOT range_2.unknown) AS gap,
      CASE
        WHEN narrows_7.value
          THEN (range_2.tight AND NOT range_2.unknown)
          OR (range_2.not_null AND range_2.lo IS DISTINCT FROM NULL AND range_6.tight)
        ELSE range_2.tight
      END AS tight
    OFFSET 0
  ) AS range_8 ON true
)
SELECT input.store_id, CASE WHEN input.percent_not_null THEN input.percent_lo END AS percent_glb,
  CASE WHEN input.percent_not_null THEN input.percent_hi END AS percent_lub,
  CASE
    WHEN input.percent_not_null THEN input.percent_tight OR (input.percent_lo = input.percent_hi) IS TRUE
    ELSE input.percent_gap AND NOT input.percent_unknown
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
