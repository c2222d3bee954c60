WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, CAST(choice.value AS numeric(10,2)) AS amount, 1::float8 / cardinality(chase.amount) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(chase.amount) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), sales_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT sales.amount, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT sales.amount
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  UNION ALL
  SELECT value_1 AS amount,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT sales.amount AS value_1,
      dense_rank() OVER (ORDER BY sales.sale_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY sales.sale_id) = 1
          THEN CASE
            -- the shares add up to 1
            WHEN sum(sales.share) OVER (PARTITION BY sales.sale_id) + min(sales.share) OVER (PARTITION BY sales.sale_id)
                / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY sales.sale_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM sales_options AS sales
  ) AS worlds
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT input.amount AS stddev, input.row_id, input.share FROM sales_possible AS input
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.stddev AS stddev_lo, input.stddev AS stddev_hi, input.stddev IS DISTINCT FROM NULL AS stddev_not_null,
    input.share
  FROM members AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT min(input.stddev) AS stddev_lo, max(input.stddev) AS stddev_hi,
    bool_and(input.stddev IS DISTINCT FROM NULL) AND min(input.stddev) IS DISTINCT FROM NULL AS stddev_not_null,
    CAST(sum(input.share) AS numeric) AS share
  FROM members AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT stddev_samp(input.stddev_lo) AS stddev_samp_of_group,
    var_pop((CAST(input.stddev_lo AS numeric) + input.stddev_hi) / 2)
      FILTER (WHERE input.share = 1 AND input.stddev_not_null)
      * count((CAST(input.stddev_lo AS numeric) + input.stddev_hi) / 2)
        FILTER (WHERE input.share = 1 AND input.stddev_not_null) AS squares_of_group,
    sum(((CAST(input.stddev_hi AS numeric) - input.stddev_lo) / 2) ^ 2)
      FILTER (WHERE input.share = 1 AND input.stddev_not_null) AS sum_of_group,
    var_pop((CAST(input.stddev_lo AS numeric) + input.stddev_hi) / 2)
      * count((CAST(input.stddev_lo AS numeric) + input.stddev_hi) / 2) AS squares_of_group_2,
    sum(((CAST(input.stddev_hi AS numeric) - input.stddev_lo) / 2) ^ 2) AS sum_of_group_2,
    count(1) FILTER (WHERE input.share = 1 AND input.stddev_not_null) AS count_of_group,
    bool_or(false) AS bool_or_of_group,
    bool_or(input.stddev_lo = '-Infinity' OR input.stddev_hi >= 'Infinity') AS bool_or_of_group_2,
    bool_and(
      NOT (input.stddev_lo IS DISTINCT FROM NULL) OR (input.stddev_not_null AND input.stddev_lo = input.stddev_hi)
    ) AS bool_and_of_group_2,
    count(1) FILTER (WHERE input.stddev_lo IS DISTINCT FROM NULL) AS count_of_group_2,
    percentile_disc(0.5) WITHIN GROUP (ORDER BY input.stddev_lo)
      FILTER (WHERE input.share = 1 AND input.stddev_not_null) AS percentile_disc_of_group,
    array_agg(input.stddev_lo ORDER BY input.stddev_lo)
      FILTER (WHERE input.stddev_lo IS DISTINCT FROM NULL) AS all_of_group,
    array_agg(input.stddev_lo ORDER BY input.stddev_lo)
      FILTER (WHERE input.share = 1 AND input.stddev_not_null) AS certain_of_group,
    array_agg(input.share = 1 AND input.stddev_not_null ORDER BY input.stddev_lo)
      FILTER (WHERE input.stddev_lo IS DISTINCT FROM NULL) AS is_certain_of_group,
    percentile_disc(0.5) WITHIN GROUP (ORDER BY input.stddev_hi)
      FILTER (WHERE input.share = 1 AND input.stddev_not_null) AS percentile_disc_of_group_2,
    array_agg(input.stddev_hi ORDER BY input.stddev_hi DESC)
      FILTER (WHERE input.stddev_hi IS DISTINCT FROM NULL) AS all_of_group_2,
    array_agg(input.stddev_hi ORDER BY input.stddev_hi DESC)
      FILTER (WHERE input.share = 1 AND input.stddev_not_null) AS certain_of_group_2,
    array_agg(input.share = 1 AND input.stddev_not_null ORDER BY input.stddev_hi DESC)
      FILTER (WHERE input.stddev_hi IS DISTINCT FROM NULL) AS is_certain_of_group_2,
    count(1)
      FILTER (WHERE input.stddev_lo IS DISTINCT FROM NULL
      AND NOT (
        input.share = 1
        AND (
          NOT (input.stddev_lo IS DISTINCT FROM NULL) OR (input.stddev_not_null AND input.stddev_lo = input.stddev_hi)
        )
      )) AS count_of_group_3,
    bool_and(input.share = 1 AND input.stddev_not_null)
      FILTER (WHERE input.stddev_lo IS DISTINCT FROM NULL
      AND NOT (
        input.share = 1
        AND (
          NOT (input.stddev_lo IS DISTINCT FROM NULL) OR (input.stddev_not_null AND input.stddev_lo = input.stddev_hi)
        )
      )) AS bool_and_of_group_3
  FROM merged AS input
), ranges AS (
  -- The range of each aggregate.
  SELECT range_1.lo AS stddev_lo, range_1.hi AS stddev_hi, range_1.unknown AS stddev_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS stddev_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown AS stddev_gap,
    range_2.lo AS median_lo, range_2.hi AS median_hi, range_2.unknown AS median_unknown,
    range_2.not_null AND range_2.lo IS DISTINCT FROM NULL AS median_not_null,
    NOT (range_2.lo IS DISTINCT FROM NULL) AND NOT range_2.unknown AS median_gap,
    range_2.tight AS median_tight
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            input.bool_or_of_group IS TRUE
            OR (
              input.bool_or_of_group_2 IS TRUE
              AND NOT (input.count_of_group = input.count_of_group_2 AND input.bool_and_of_group_2 IS NOT FALSE)
            )
          )
          THEN CASE
            WHEN input.count_of_group = input.count_of_group_2 AND input.bool_and_of_group_2 IS NOT FALSE
              THEN input.stddev_samp_of_group
            ELSE CASE
              WHEN input.count_of_group_2 > 1
                THEN sqrt(
                  greatest(coalesce(sqrt(input.squares_of_group), 0) - coalesce(sqrt(input.sum_of_group), 0), 0)
                    ^ 2 / (input.count_of_group_2 - 1)
                ) * 0.999999999
            END
          END
      END AS lo,
      CASE
        WHEN NOT (
            input.bool_or_of_group IS TRUE
            OR (
              input.bool_or_of_group_2 IS TRUE
              AND NOT (input.count_of_group = input.count_of_group_2 AND input.bool_and_of_group_2 IS NOT FALSE)
            )
          )
          THEN CASE
            WHEN input.count_of_group = input.count_of_group_2 AND input.bool_and_of_group_2 IS NOT FALSE
              THEN input.stddev_samp_of_group
            ELSE CASE
              WHEN input.count_of_group_2 > 1
                THEN sqrt(
                  (coalesce(sqrt(input.squares_of_group_2), 0) + coalesce(sqrt(input.sum_of_group_2), 0))
                    ^ 2 / greatest(input.count_of_group - 1, 1)
                ) * 1.000000001
            END
          END
      END AS hi,
      input.bool_or_of_group IS TRUE
        OR (
          input.bool_or_of_group_2 IS TRUE
          AND NOT (input.count_of_group = input.count_of_group_2 AND input.bool_and_of_group_2 IS NOT FALSE)
        ) AS unknown,
      input.count_of_group > 1 AS not_null
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (input.bool_or_of_group IS TRUE)
          THEN CASE
            WHEN input.count_of_group = input.count_of_group_2 THEN input.percentile_disc_of_group
            ELSE least(
              input.percentile_disc_of_group,
              (
                SELECT
                  CASE
                    WHEN CAST(floor("position") AS integer) <= place
                      THEN input.all_of_group[CAST(floor("position") AS integer)]
                    ELSE input.certain_of_group[CAST(floor("position") AS integer) - taken]
                  END AS result
                FROM (
                  SELECT place, row_number() OVER (ORDER BY place) AS taken
                  FROM unnest(array_positions(input.is_certain_of_group, false)) AS optional (place)
                ) AS optional
                CROSS JOIN LATERAL (
                  SELECT greatest(ceil(CAST(0.5 AS float8) * (input.count_of_group + taken)), 1) AS "position"
                ) AS wanted
                ORDER BY 1
                LIMIT 1
              )
            )
          END
      END AS lo,
      CASE
        WHEN NOT (input.bool_or_of_group IS TRUE)
          THEN CASE
            WHEN input.count_of_group = input.count_of_group_2 THEN input.percentile_disc_of_group_2
            ELSE greatest(
              input.percentile_disc_of_group_2,
              (
                SELECT
                  CASE
                    WHEN CAST(floor("position") AS integer) <= place
                      THEN input.all_of_group_2[CAST(floor("position") AS integer)]
                    ELSE input.certain_of_group_2[CAST(floor("position") AS integer) - taken]
                  END AS result
                FROM (
                  SELECT place, row_number() OVER (ORDER BY place) AS taken
                  FROM unnest(array_positions(input.is_certain_of_group_2, false)) AS optional (place)
                ) AS optional
                CROSS JOIN LATERAL (
                  SELECT
                    input.count_of_group + taken
                      + 1 - greatest(ceil(CAST(0.5 AS float8) * (input.count_of_group + taken)), 1) AS "position"
                ) AS wanted
                ORDER BY 1 DESC NULLS LAST
                LIMIT 1
              )
            )
          END
      END AS hi,
      input.bool_or_of_group IS TRUE AS unknown, input.count_of_group > 0 AS not_null,
      input.count_of_group_3 <= 1 AND input.bool_and_of_group_3 IS NOT FALSE AS tight
    OFFSET 0
  ) AS range_2 ON true
)
SELECT CASE WHEN input.stddev_not_null THEN input.stddev_lo END AS stddev_glb,
  CASE WHEN input.stddev_not_null THEN input.stddev_hi END AS stddev_lub,
  CASE WHEN input.median_not_null THEN input.median_lo END AS median_glb,
  CASE WHEN input.median_not_null THEN input.median_hi END AS median_lub,
  CASE
      WHEN input.stddev_not_null THEN (input.stddev_lo = input.stddev_hi) IS TRUE
      ELSE input.stddev_gap AND NOT input.stddev_unknown
    END
    AND CASE
      WHEN input.median_not_null THEN input.median_tight OR (input.median_lo = input.median_hi) IS TRUE
      ELSE input.median_gap AND NOT input.median_unknown
    END AS tight
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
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
