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
  SELECT sales.store_id, 1 AS n_value, sales.amount AS top_value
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
  SELECT sales.store_id, sales.sale_id AS fact_1, sales.share AS own_share, 1 AS n_value, sales.amount AS top_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present, nullif(count(n_value), 0) AS n_lo, nullif(count(n_value), 0) AS n_hi,
    nullif(count(n_value), 0) IS DISTINCT FROM NULL AS n_not_null,
    nullif(count(n_value), 0) IS DISTINCT FROM NULL AS n_full,
    max(top_value) AS top_lo, max(top_value) AS top_hi, max(top_value) IS DISTINCT FROM NULL AS top_not_null,
    max(top_value) IS DISTINCT FROM NULL AS top_full
  FROM single_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(n_value), 0)),
    max(nullif(num_nonnulls(n_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(n_value), 0)) = count(*),
    count(nullif(num_nonnulls(n_value), 0)) = count(*),
    min(top_value), max(top_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(top_value) = count(*), -- the shares add up to 1
    count(top_value) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(sum(n_lo) FILTER (WHERE n_not_null), min(n_lo)) AS n_lo,
    sum(n_hi) AS n_hi,
    coalesce(bool_or(n_not_null), false) AS n_not_null,
    bool_or(n_not_null) OR bool_and(n_full) AS n_full,
    coalesce(max(top_lo) FILTER (WHERE top_not_null), min(top_lo)) AS top_lo,
    max(top_hi) AS top_hi,
    coalesce(bool_or(top_not_null), false) AS top_not_null,
    bool_or(top_not_null) OR bool_and(top_full) AS top_full
  FROM pieces
  GROUP BY store_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT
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
    groups.top_lo, groups.top_hi,
    (groups.top_not_null OR (groups.top_full IS TRUE AND NOT groups.present))
      AND groups.top_lo IS DISTINCT FROM NULL AS top_not_null,
    groups.independent OR groups.top_not_null AS top_tight, groups.present AS certain
  FROM groups
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.n_lo, input.n_hi, input.n_not_null, input.top_lo, input.top_hi, input.top_not_null, input.top_tight,
    input.certain,
    CAST(row_number() OVER () AS text) COLLATE "C" AS source_id
  FROM ranges AS input
), enumerated AS (
  -- Each row once for each value that a range may have.
  SELECT input.top_lo, input.top_hi, input.top_not_null, input.top_tight, listed.value AS n,
    CASE
      WHEN CASE WHEN input.certain THEN 1 ELSE 0.5 END * listed.share < 1
        THEN concat('(', input.source_id, ')') COLLATE "C"
    END AS row_id,
    CAST(CASE WHEN input.certain THEN 1 ELSE 0.5 END * listed.share AS numeric) AS share
  FROM numbered AS input
  CROSS JOIN LATERAL (
    SELECT value, CASE WHEN row_number() OVER () = 1 THEN 1 - (count(*) OVER () - 1) * 1e-9 ELSE 1e-9 END AS share
    FROM (
      SELECT CAST(input.n_lo + step AS bigint) AS value
      FROM unnest(array_fill(0, ARRAY[
        1 + coalesce(
          CAST(CASE
            WHEN (input.n_lo <> input.n_hi AND NOT (input.n_hi::numeric - input.n_lo::numeric < 10000)) IS TRUE
THEN 'starchase cannot bound a range that is grouped by or given to a set-returning function, since it has too many values to list.'
            ELSE CAST(CASE
              WHEN input.n_lo = input.n_hi THEN 0
              ELSE CAST(input.n_hi::numeric - input.n_lo::numeric AS integer)
            END AS text)
          END AS integer), -1)
      ])) WITH ORDINALITY AS steps (filler, number)
      CROSS JOIN LATERAL (SELECT number::integer - 1 AS step) AS from_zero
      UNION ALL
      SELECT NULL WHERE NOT input.n_not_null
    ) AS listed
  ) AS listed
), computed AS (
  -- The same rows, with computed columns.
  SELECT input.top_lo, input.top_hi, input.top_not_null, input.top_tight, input.n, input.row_id, input.share
  FROM enumerated AS input
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT input.n, input.top_lo AS avg_lo, input.top_hi AS avg_hi, input.top_not_null AS avg_not_null,
    input.top_tight AS avg_tight, input.row_id, input.share
  FROM computed AS input
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.n, input.avg_lo, input.avg_hi, input.avg_not_null, input.avg_tight, input.share
  FROM members AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT input.n, min(input.avg_lo) AS avg_lo, max(input.avg_hi) AS avg_hi,
    bool_and(input.avg_not_null) AND min(input.avg_lo) IS DISTINCT FROM NULL AS avg_not_null,
    false AS avg_tight, CAST(sum(input.share) AS numeric) AS share
  FROM members AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id, input.n
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT input.n, bool_or(input.share = 1) AS certain, bool_and(input.avg_not_null) AS bool_and_of_group,
    count(1) FILTER (WHERE input.share = 1 AND input.avg_not_null) AS count_of_group,
    bool_or(false) AS bool_or_of_group,
    bool_or(input.avg_lo = '-Infinity' OR input.avg_hi >= 'Infinity') AS bool_or_of_group_2,
    bool_and(
      NOT (input.avg_lo IS DISTINCT FROM NULL) OR (input.avg_not_null AND input.avg_lo = input.avg_hi)
    ) AS bool_and_of_group_2,
    count(1) FILTER (WHERE input.avg_lo IS DISTINCT FROM NULL) AS count_of_group_2,
    avg(input.avg_lo) FILTER (WHERE input.share = 1 AND input.avg_not_null) AS avg_of_group,
    CAST(sum(input.avg_lo) FILTER (WHERE input.share = 1 AND input.avg_not_null) AS numeric) AS sum_of_group,
    array_agg(input.avg_lo)
      FILTER (WHERE NOT (input.share = 1 AND input.avg_not_null)
      AND input.avg_lo IS DISTINCT FROM NULL) AS optional_of_group,
    avg(input.avg_hi) FILTER (WHERE input.share = 1 AND input.avg_not_null) AS avg_of_group_2,
    CAST(sum(input.avg_hi) FILTER (WHERE input.share = 1 AND input.avg_not_null) AS numeric) AS sum_of_group_2,
    array_agg(input.avg_hi)
      FILTER (WHERE NOT (input.share = 1 AND input.avg_not_null)
      AND input.avg_hi IS DISTINCT FROM NULL) AS optional_of_group_2,
    count(1)
      FILTER (WHERE input.avg_lo IS DISTINCT FROM NULL
      AND NOT (
        input.share = 1
        AND (NOT (input.avg_lo IS DISTINCT FROM NULL) OR (input.avg_not_null AND input.avg_lo = input.avg_hi))
      )) AS count_of_group_3,
    bool_and(input.share = 1 AND input.avg_not_null AND input.avg_tight)
      FILTER (WHERE input.avg_lo IS DISTINCT FROM NULL
      AND NOT (
        input.share = 1
        AND (NOT (input.avg_lo IS DISTINCT FROM NULL) OR (input.avg_not_null AND input.avg_lo = input.avg_hi))
      )) AS bool_and_of_group_3
  FROM merged AS input
  GROUP BY input.n
), ranges_2 AS (
  -- The range of each aggregate.
  SELECT input.n, range_1.lo AS avg_lo, range_1.hi AS avg_hi, range_1.unknown AS avg_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS avg_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown AS avg_gap,
    range_1.tight AS avg_tight, input.certain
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
            WHEN input.optional_of_group IS NULL THEN input.avg_of_group
            ELSE least(
              input.avg_of_group,
              (
                SELECT min(average)
                FROM (
                  SELECT
                    (coalesce(input.sum_of_group, '0') + sum(value) OVER (ORDER BY value)) / (input.count_of_group
                      + count(*) OVER (ORDER BY value)) AS average
                  FROM unnest(input.optional_of_group) AS optional (value)
                ) AS taken
              )
            )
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
            WHEN input.optional_of_group_2 IS NULL THEN input.avg_of_group_2
            ELSE greatest(
              input.avg_of_group_2,
              (
                SELECT max(average)
                FROM (
                  SELECT
                    (coalesce(input.sum_of_group_2, '0') + sum(value) OVER (ORDER BY value DESC))
                      / (input.count_of_group + count(*) OVER (ORDER BY value DESC)) AS average
                  FROM unnest(input.optional_of_group_2) AS optional (value)
                ) AS taken
              )
            )
          END
      END AS hi,
      input.bool_or_of_group IS TRUE
        OR (
          input.bool_or_of_group_2 IS TRUE
          AND NOT (input.count_of_group = input.count_of_group_2 AND input.bool_and_of_group_2 IS NOT FALSE)
        ) AS unknown,
      input.count_of_group > 0 OR input.bool_and_of_group IS TRUE AS not_null,
      input.count_of_group_3 <= 1 AND input.bool_and_of_group_3 IS NOT FALSE AS tight
    OFFSET 0
  ) AS range_1 ON true
)
SELECT input.n, CASE WHEN input.avg_not_null THEN input.avg_lo END AS avg_glb,
  CASE WHEN input.avg_not_null THEN input.avg_hi END AS avg_lub,
  CASE
    WHEN input.avg_not_null THEN input.avg_tight OR (input.avg_lo = input.avg_hi) IS TRUE
    ELSE input.avg_gap AND NOT input.avg_unknown
  END AS tight
FROM ranges_2 AS input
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
'"[starchase: rows left out as doubtful: %s. Set answers to possible to see them. A row that is in every repair may be missing too, if that could not be shown.]"',
            count(*))) IS NULL
        ELSE true
      END
    FROM ranges_2 AS input
    WHERE NOT input.certain
  )
