WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount,
    coalesce(array_agg(DISTINCT sales.quantity) FILTER (WHERE sales.quantity IS NOT NULL), '{NULL}') AS quantity
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.amount AS sum_value, sales.quantity AS sum_2_value,
    ARRAY[COALESCE(sales.amount::numeric, 0), COALESCE(sales.quantity::numeric, 0)] AS ratio_value
  FROM (
    SELECT sales.amount, sales.quantity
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
    CAST(part_1.value_1[(choice.number - 1) % part_1.size + 1] AS numeric(10,2)) AS amount,
    part_1.value_2[(choice.number - 1) % part_1.size + 1] AS quantity,
    1::float8 / part_1.size AS share
  FROM sales_chase AS chase
  CROSS JOIN LATERAL (
    SELECT array_agg(value_1) AS value_1, array_agg(value_2) AS value_2, CAST(count(*) AS integer) AS size
    FROM (
      SELECT candidates.*
      FROM (
        SELECT *, unnest(chase.quantity) AS value_2
        FROM (
          SELECT unnest(chase.amount) AS value_1
          WHERE CAST(CASE
            WHEN 1::float8 * cardinality(chase.amount) * cardinality(chase.quantity) > 10000000
              THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
            ELSE CAST(cardinality(chase.amount) * cardinality(chase.quantity) AS text)
          END AS integer) > 0
        ) AS partial
      ) AS candidates
      CROSS JOIN LATERAL (SELECT chase.sale_id) AS sales
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS sum_value, sales.quantity AS sum_2_value,
    ARRAY[COALESCE(sales.amount::numeric, 0), COALESCE(sales.quantity::numeric, 0)] AS ratio_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT true AS present, sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null, sum(sum_value) IS DISTINCT FROM NULL AS sum_full,
    sum(sum_value) AS sum_min, sum(sum_value) AS sum_max, sum(sum_2_value) AS sum_2_lo, sum(sum_2_value) AS sum_2_hi,
    sum(sum_2_value) IS DISTINCT FROM NULL AS sum_2_not_null, sum(sum_2_value) IS DISTINCT FROM NULL AS sum_2_full,
    sum(sum_2_value) AS sum_2_min, sum(sum_2_value) AS sum_2_max, sum(ratio_value[2]) AS ratio_divisor_lo,
    sum(ratio_value[2]) AS ratio_divisor_hi,
    sum(ratio_value[2]) IS DISTINCT FROM NULL AS ratio_divisor_not_null,
    ARRAY[sum(ratio_value[1])] AS ratio_dividends, ARRAY[sum(ratio_value[2])] AS ratio_divisors
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value), min(sum_2_value), max(sum_2_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_2_value) = count(*), -- the shares add up to 1
    count(sum_2_value) = count(*), min(sum_2_value), max(sum_2_value), min(ratio_value[2]), max(ratio_value[2]),
    sum(own_share) + min(own_share) / 2 > 1 AND count(ratio_value[2]) = count(*), -- the shares add up to 1
    array_agg(ratio_value[1]), array_agg(ratio_value[2])
  FROM fact_worlds
  GROUP BY fact_1
), ratio_items AS (
  -- What each world adds to the dividend and to the divisor.
  SELECT 1 AS bundle, 1 AS world, 1::float8 AS share, piece, present AS required, sum(point.dividend) AS dividend,
    sum(point.divisor) AS divisor
  FROM (
    SELECT present, ratio_dividends, ratio_divisors,
      CASE
        WHEN present AND ratio_dividends[1] = ALL (ratio_dividends) AND ratio_divisors[1] = ALL (ratio_divisors) THEN 0
        ELSE row_number() OVER ()
      END AS piece
    FROM pieces
  ) AS pieces
  CROSS JOIN LATERAL unnest(ratio_dividends, ratio_divisors) WITH ORDINALITY AS point (dividend, divisor, number)
  WHERE piece > 0 OR point.number = 1
  GROUP BY piece, present, point.number
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max,
    coalesce(sum(sum_2_lo) FILTER (WHERE sum_2_not_null OR sum_2_lo < '0'), min(sum_2_lo)) AS sum_2_lo,
    coalesce(sum(sum_2_hi) FILTER (WHERE sum_2_not_null OR sum_2_hi > '0'), max(sum_2_hi)) AS sum_2_hi,
    coalesce(bool_or(sum_2_not_null), false) AS sum_2_not_null,
    bool_or(sum_2_not_null) OR bool_and(sum_2_full) AS sum_2_full,
    min(sum_2_min) AS sum_2_min, max(sum_2_max) AS sum_2_max,
    coalesce(sum(ratio_divisor_lo) FILTER (WHERE ratio_divisor_not_null OR ratio_divisor_lo < '0'),
      min(ratio_divisor_lo)) AS ratio_divisor_lo,
    coalesce(sum(ratio_divisor_hi) FILTER (WHERE ratio_divisor_not_null OR ratio_divisor_hi > '0'),
      max(ratio_divisor_hi)) AS ratio_divisor_hi,
    array_agg(ratio.bundle) FILTER (WHERE ratio.bundle IS NOT NULL) AS ratio_bundle,
    array_agg(ratio.world) FILTER (WHERE ratio.bundle IS NOT NULL) AS ratio_world,
    array_agg(ratio.share) FILTER (WHERE ratio.bundle IS NOT NULL) AS ratio_share,
    array_agg(ratio.piece) FILTER (WHERE ratio.bundle IS NOT NULL) AS ratio_piece,
    array_agg(ratio.required) FILTER (WHERE ratio.bundle IS NOT NULL) AS ratio_required,
    array_agg(ratio.dividend) FILTER (WHERE ratio.bundle IS NOT NULL) AS ratio_dividend,
    array_agg(ratio.divisor) FILTER (WHERE ratio.bundle IS NOT NULL) AS ratio_divisor,
    bool_or(abs(ratio.dividend) + abs(ratio.divisor) >= 'Infinity') AS ratio_infinite
  FROM pieces AS main
  FULL JOIN ratio_items AS ratio ON false
), ranges AS (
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
    CAST(groups.sum_2_lo AS bigint) AS sum_2_lo, CAST(groups.sum_2_hi AS bigint) AS sum_2_hi,
    (groups.sum_2_not_null OR (groups.sum_2_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_2_lo AS bigint) IS DISTINCT FROM NULL AS sum_2_not_null,
    groups.sum_2_lo IS DISTINCT FROM NULL AND CAST(groups.sum_2_lo AS bigint) IS DISTINCT FROM NULL AS sum_2_reached,
    NOT groups.sum_2_not_null OR NOT (CAST(groups.sum_2_lo AS bigint) IS DISTINCT FROM NULL) AS sum_2_gap,
    groups.independent
      OR (
        groups.sum_2_not_null
        AND ((CAST(groups.sum_2_min AS bigint) >= '0') IS TRUE OR (CAST(groups.sum_2_max AS bigint) <= '0') IS TRUE)
      ) AS sum_2_tight,
    range_1.lo AS ratio_lo, range_1.hi AS ratio_hi, range_1.tight AS ratio_tight
  FROM groups
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN (NOT groups.ratio_infinite) IS TRUE
          THEN (
            WITH RECURSIVE search (round, dividend, divisor) AS (
              SELECT 0, CAST(1 AS numeric), CAST(0 AS numeric)
              UNION ALL
              SELECT search.round + 1, next.dividend, next.divisor
              FROM (SELECT * FROM search LIMIT 1) AS search -- a round has one row; the planner would expect ten
              CROSS JOIN LATERAL (
                SELECT
                  sum(bundles.dividend)
                    FILTER (WHERE bundles.required
                    OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                      < '0') AS dividend,
                  sum(bundles.divisor)
                    FILTER (WHERE bundles.required
                    OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                      < '0') AS divisor
                FROM (
                  SELECT DISTINCT ON (bundle) worlds.dividend, worlds.divisor,
                    sum(share) OVER (PARTITION BY bundle) + min(share) OVER (PARTITION BY bundle) / 2 > 1 AS required
                  FROM (
                    SELECT bundle, min(share) AS share,
                      sum(items.dividend)
                        FILTER (WHERE items.required
                        OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                          < '0') AS dividend,
                      sum(items.divisor)
                        FILTER (WHERE items.required
                        OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                          < '0') AS divisor
                    FROM (
                      SELECT DISTINCT ON (world, piece) *
                      FROM (
                        SELECT bundle, world, share, piece, required,
                          dividend
                            * CASE
                              WHEN groups.ratio_divisor_lo >= 0 THEN 1
                              WHEN groups.ratio_divisor_hi <= 0 THEN (-1)
                            END AS dividend,
                          divisor
                            * CASE
                              WHEN groups.ratio_divisor_lo >= 0 THEN 1
                              WHEN groups.ratio_divisor_hi <= 0 THEN (-1)
                            END AS divisor
                        FROM unnest(
                          groups.ratio_bundle, groups.ratio_world, groups.ratio_share, groups.ratio_piece,
                          groups.ratio_required, groups.ratio_dividend, groups.ratio_divisor
                        ) AS item (bundle, world, share, piece, required, dividend, divisor)
                      ) AS points
                      ORDER BY world, piece,
                        coalesce(points.dividend * search.divisor - search.dividend * points.divisor, '0')
                    ) AS items
                    GROUP BY bundle, world
                  ) AS worlds
                  ORDER BY bundle, coalesce(worlds.dividend * search.divisor - search.dividend * worlds.divisor, '0')
                ) AS bundles
              ) AS next
              WHERE next.dividend * search.divisor < search.dividend * next.divisor AND search.round < 100
            )
            SELECT CASE WHEN search.round < 100 THEN CAST(dividend AS numeric) / CAST(nullif(divisor, 0) AS numeric) END
            FROM search
            ORDER BY round DESC
            LIMIT 1
          )
      END AS lo,
      CASE
        WHEN (NOT groups.ratio_infinite) IS TRUE
          THEN (
            WITH RECURSIVE search (round, dividend, divisor) AS (
              SELECT 0, CAST((-1) AS numeric), CAST(0 AS numeric)
              UNION ALL
              SELECT search.round + 1, next.dividend, next.divisor
              FROM (SELECT * FROM search LIMIT 1) AS search -- a round has one row; the planner would expect ten
              CROSS JOIN LATERAL (
                SELECT
                  sum(bundles.dividend)
                    FILTER (WHERE bundles.required
                    OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                      > '0') AS dividend,
                  sum(bundles.divisor)
                    FILTER (WHERE bundles.required
                    OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                      > '0') AS divisor
                FROM (
                  SELECT DISTINCT ON (bundle) worlds.dividend, worlds.divisor,
                    sum(share) OVER (PARTITION BY bundle) + min(share) OVER (PARTITION BY bundle) / 2 > 1 AS required
                  FROM (
                    SELECT bundle, min(share) AS share,
                      sum(items.dividend)
                        FILTER (WHERE items.required
                        OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                          > '0') AS dividend,
                      sum(items.divisor)
                        FILTER (WHERE items.required
                        OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                          > '0') AS divisor
                    FROM (
                      SELECT DISTINCT ON (world, piece) *
                      FROM (
                        SELECT bundle, world, share, piece, required,
                          dividend
                            * CASE
                              WHEN groups.ratio_divisor_lo >= 0 THEN 1
                              WHEN groups.ratio_divisor_hi <= 0 THEN (-1)
                            END AS dividend,
                          divisor
                            * CASE
                              WHEN groups.ratio_divisor_lo >= 0 THEN 1
                              WHEN groups.ratio_divisor_hi <= 0 THEN (-1)
                            END AS divisor
                        FROM unnest(
                          groups.ratio_bundle, groups.ratio_world, groups.ratio_share, groups.ratio_piece,
                          groups.ratio_required, groups.ratio_dividend, groups.ratio_divisor
                        ) AS item (bundle, world, share, piece, required, dividend, divisor)
                      ) AS points
                      ORDER BY world, piece,
                        coalesce(points.dividend * search.divisor - search.dividend * points.divisor, '0') DESC
                    ) AS items
                    GROUP BY bundle, world
                  ) AS worlds
                  ORDER BY bundle,
                    coalesce(worlds.dividend * search.divisor - search.dividend * worlds.divisor, '0') DESC
                ) AS bundles
              ) AS next
              WHERE next.dividend * search.divisor > search.dividend * next.divisor AND search.round < 100
            )
            SELECT CASE WHEN search.round < 100 THEN CAST(dividend AS numeric) / CAST(nullif(divisor, 0) AS numeric) END
            FROM search
            ORDER BY round DESC
            LIMIT 1
          )
      END AS hi,
      groups.independent AS tight
    OFFSET 0
  ) AS range_1 ON true
), outputs AS (
  -- The query's own columns.
  SELECT range_4.lo AS unit_price_lo, range_4.hi AS unit_price_hi, range_4.unknown AS unit_price_unknown,
    range_4.not_null AND range_4.lo IS DISTINCT FROM NULL AS unit_price_not_null,
    range_4.gap OR (NOT (range_4.lo IS DISTINCT FROM NULL) AND NOT range_4.unknown) AS unit_price_gap,
    range_4.tight AS unit_price_tight
  FROM ranges AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (0 IS DISTINCT FROM NULL AND (input.sum_2_lo = 0) IS TRUE AND (input.sum_2_hi = 0) IS TRUE)
          THEN CAST(CASE
            WHEN 0 IS DISTINCT FROM NULL AND (input.sum_2_lo = 0) IS TRUE THEN input.sum_2_lo + 1
            ELSE input.sum_2_lo
          END AS bigint)
      END AS lo,
      CASE
        WHEN NOT (0 IS DISTINCT FROM NULL AND (input.sum_2_lo = 0) IS TRUE AND (input.sum_2_hi = 0) IS TRUE)
          THEN CAST(CASE
            WHEN 0 IS DISTINCT FROM NULL AND (input.sum_2_hi = 0) IS TRUE THEN input.sum_2_hi - 1
            ELSE input.sum_2_hi
          END AS bigint)
      END AS hi,
      input.sum_2_not_null AND NOT ((input.sum_2_lo <= 0 AND 0 <= input.sum_2_hi) IS TRUE) AS not_null,
      input.sum_2_gap
        OR (
          input.sum_2_tight
          AND input.sum_2_reached
          AND (
            (0 IS DISTINCT FROM NULL AND (input.sum_2_lo = 0) IS TRUE)
            OR (0 IS DISTINCT FROM NULL AND (input.sum_2_hi = 0) IS TRUE)
          )
        ) AS gap,
      input.sum_2_tight
        AND (
          NOT ((input.sum_2_lo <= 0 AND 0 <= input.sum_2_hi) IS TRUE)
          OR (
            0 IS DISTINCT FROM NULL
            AND NOT (0 IS DISTINCT FROM NULL AND (input.sum_2_lo = 0) IS TRUE)
            AND NOT (0 IS DISTINCT FROM NULL AND (input.sum_2_hi = 0) IS TRUE)
          )
        ) AS tight
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            (input.sum_lo IS DISTINCT FROM NULL AND (range_1.lo <= '0' AND range_1.hi >= '0') IS TRUE)
            OR (
              ((input.sum_lo <> input.sum_hi) IS TRUE OR (range_1.lo <> range_1.hi) IS TRUE)
              AND (input.sum_lo = '-Infinity' OR input.sum_hi >= 'Infinity') IS TRUE
            )
          )
          THEN least(
            input.sum_lo / range_1.lo, input.sum_lo / range_1.hi, input.sum_hi / range_1.lo, input.sum_hi / range_1.hi
          )
      END AS lo,
      CASE
        WHEN NOT (
            (input.sum_lo IS DISTINCT FROM NULL AND (range_1.lo <= '0' AND range_1.hi >= '0') IS TRUE)
            OR (
              ((input.sum_lo <> input.sum_hi) IS TRUE OR (range_1.lo <> range_1.hi) IS TRUE)
              AND (input.sum_lo = '-Infinity' OR input.sum_hi >= 'Infinity') IS TRUE
            )
          )
          THEN greatest(
            input.sum_lo / range_1.lo, input.sum_lo / range_1.hi, input.sum_hi / range_1.lo, input.sum_hi / range_1.hi
          )
      END AS hi,
      (input.sum_lo IS DISTINCT FROM NULL AND (range_1.lo <= '0' AND range_1.hi >= '0') IS TRUE)
        OR (
          ((input.sum_lo <> input.sum_hi) IS TRUE OR (range_1.lo <> range_1.hi) IS TRUE)
          AND (input.sum_lo = '-Infinity' OR input.sum_hi >= 'Infinity') IS TRUE
        ) AS unknown,
      input.sum_not_null AND range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS not_null,
      input.sum_gap OR range_1.gap OR NOT (range_1.lo IS DISTINCT FROM NULL) AS gap,
      (input.sum_tight AND range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AND range_1.lo = range_1.hi)
        OR (input.sum_not_null AND input.sum_lo = input.sum_hi AND range_1.tight) AS tight
    OFFSET 0
  ) AS range_2 ON true
  LEFT JOIN LATERAL (
    SELECT
      (range_2.unknown OR (range_2.lo <> range_2.hi) IS TRUE)
        AND input.ratio_lo IS DISTINCT FROM NULL
        AND input.ratio_hi IS DISTINCT FROM NULL AS value
    OFFSET 0
  ) AS narrows_3 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT CASE WHEN narrows_3.value THEN false ELSE range_2.unknown END
          THEN CASE
            WHEN narrows_3.value
              THEN least(greatest(CAST(input.ratio_lo AS numeric), range_2.lo), range_2.hi,
                CAST(input.ratio_hi AS numeric))
            ELSE range_2.lo
          END
      END AS lo,
      CASE
        WHEN NOT CASE WHEN narrows_3.value THEN false ELSE range_2.unknown END
          THEN CASE
            WHEN narrows_3.value
              THEN greatest(least(CAST(input.ratio_hi AS numeric), range_2.hi), range_2.lo,
                CAST(input.ratio_lo AS numeric))
            ELSE range_2.hi
          END
      END AS hi,
      CASE WHEN narrows_3.value THEN false ELSE range_2.unknown END AS unknown,
      range_2.not_null AND range_2.lo IS DISTINCT FROM NULL AS not_null,
      range_2.gap OR (NOT (range_2.lo IS DISTINCT FROM NULL) AND NOT range_2.unknown) AS gap,
      CASE
        WHEN narrows_3.value
          THEN (range_2.tight AND NOT range_2.unknown)
          OR (range_2.not_null AND range_2.lo IS DISTINCT FROM NULL AND input.ratio_tight)
        ELSE range_2.tight
      END AS tight
    OFFSET 0
  ) AS range_4 ON true
)
SELECT CASE WHEN input.unit_price_not_null THEN input.unit_price_lo END AS unit_price_glb,
  CASE WHEN input.unit_price_not_null THEN input.unit_price_hi END AS unit_price_lub,
  CASE
    WHEN input.unit_price_not_null THEN input.unit_price_tight OR (input.unit_price_lo = input.unit_price_hi) IS TRUE
    ELSE input.unit_price_gap AND NOT input.unit_price_unknown
  END AS tight
FROM outputs AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
