WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, 1::float8 / 1 AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[1])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT store.store_id, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT store.store_id
    FROM public.store
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = store.store_id
    )
  ) AS store
  UNION ALL
  SELECT value_1 AS store_id,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT store.store_id AS value_1,
      dense_rank() OVER (ORDER BY store.store_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY store.store_id) = 1
          THEN CASE
            WHEN sum(store.share) OVER (PARTITION BY store.store_id) -- the shares add up to 1
                + min(store.share) OVER (PARTITION BY store.store_id) / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY store.store_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM store_options AS store
  ) AS worlds
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id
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
), kept AS (
  -- The rows that may pass the filter. One stays certain only if it must.
  SELECT input.store_id,
    input.certain AND 30 IS DISTINCT FROM NULL AND input.count_not_null AND (30 < input.count_lo) IS TRUE AS certain
  FROM ranges AS input
  WHERE (30 < input.count_hi) IS TRUE
  OFFSET 0
), branches AS (
  -- The rows of each branch of the union.
  SELECT CAST(true AS boolean) AS is_left, input.store_id,
    CASE WHEN input.row_id IS NOT NULL THEN concat('(', 'u0', ',', input.row_id, ')') COLLATE "C" END AS row_id,
    input.share
  FROM store_possible AS input
  UNION ALL
  SELECT CAST(false AS boolean) AS is_left, input.store_id, NULL::text AS row_id,
    CAST(CASE WHEN input.certain THEN 1 ELSE 0.5 END AS numeric) AS share
  FROM kept AS input
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT input.store_id, CASE WHEN input.is_left THEN 1 END AS in_left,
    CASE WHEN NOT input.is_left THEN 1 END AS in_right, input.row_id, input.share
  FROM branches AS input
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.store_id, input.in_left AS in_left_lo, input.in_left IS DISTINCT FROM NULL AS in_left_not_null,
    input.in_right AS in_right_lo, input.in_right IS DISTINCT FROM NULL AS in_right_not_null, input.share
  FROM members AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT input.store_id, min(input.in_left) AS in_left_lo,
    bool_and(input.in_left IS DISTINCT FROM NULL) AND min(input.in_left) IS DISTINCT FROM NULL AS in_left_not_null,
    min(input.in_right) AS in_right_lo,
    bool_and(input.in_right IS DISTINCT FROM NULL) AND min(input.in_right) IS DISTINCT FROM NULL AS in_right_not_null,
    CAST(sum(input.share) AS numeric) AS share
  FROM members AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id, input.store_id
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT input.store_id, bool_or(input.share = 1) AS certain,
    count(1) FILTER (WHERE input.share = 1 AND input.in_left_not_null) AS count_of_group,
    count(1) FILTER (WHERE input.in_left_lo IS DISTINCT FROM NULL) AS count_of_group_2,
    bool_and(input.in_left_not_null) AS bool_and_of_group,
    count(1) FILTER (WHERE input.share = 1 AND input.in_right_not_null) AS count_of_group_4,
    count(1) FILTER (WHERE input.in_right_lo IS DISTINCT FROM NULL) AS count_of_group_5,
    bool_and(input.in_right_not_null) AS bool_and_of_group_3
  FROM merged AS input
  GROUP BY input.store_id
), ranges_2 AS (
  -- The range of each aggregate.
  SELECT input.store_id, range_1.lo AS in_left_lo, range_1.hi AS in_left_hi,
    range_1.lo IS DISTINCT FROM NULL AS in_left_not_null, range_3.lo AS in_right_lo, range_3.hi AS in_right_hi,
    range_3.lo IS DISTINCT FROM NULL AS in_right_not_null, input.certain
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN input.bool_and_of_group IS TRUE THEN greatest(input.count_of_group, 1)
        ELSE input.count_of_group
      END AS lo,
      input.count_of_group_2 AS hi
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (SELECT input.count_of_group AS lo OFFSET 0) AS range_2 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN input.bool_and_of_group_3 IS TRUE THEN greatest(input.count_of_group_4, 1)
        ELSE input.count_of_group_4
      END AS lo,
      input.count_of_group_5 AS hi
    OFFSET 0
  ) AS range_3 ON true
  LEFT JOIN LATERAL (SELECT input.count_of_group_4 AS lo OFFSET 0) AS range_4 ON true
), kept_2 AS (
  -- The rows that may pass the filter. One stays certain only if it must.
  SELECT input.store_id,
    input.certain
      AND 0 IS DISTINCT FROM NULL
      AND input.in_left_not_null
      AND (0 < input.in_left_lo) IS TRUE
      AND input.in_right_not_null
      AND (input.in_right_lo = 0 AND input.in_right_hi = 0) IS TRUE AS certain
  FROM ranges_2 AS input
  WHERE (0 < input.in_left_hi) IS TRUE AND (input.in_right_lo <= 0 AND 0 <= input.in_right_hi) IS TRUE
  OFFSET 0
)
SELECT input.store_id
FROM kept_2 AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."store"'::regclass, 'store_id', 'int4'),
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
'"[starchase: rows left out as doubtful: %s. Set answers to possible to see them. A row that is in every repair may be missing too, if that could not be shown.]"',
            count(*))) IS NULL
        ELSE true
      END
    FROM kept_2 AS input
    WHERE NOT input.certain
  )
