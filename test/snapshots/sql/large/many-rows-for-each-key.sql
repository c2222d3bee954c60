WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), crowded_extremes AS (
  -- The least and the greatest candidates of each key.
  SELECT crowded.id, min(crowded.store_id) AS store_id, max(crowded.store_id) AS store_id_max,
    min(crowded.amount) AS amount, max(crowded.amount) AS amount_max
  FROM large.crowded
  WHERE crowded.id IS DISTINCT FROM NULL
  GROUP BY crowded.id
), crowded_chase AS (
  -- The candidates of the keys that need them.
  SELECT crowded.id,
    coalesce(array_agg(DISTINCT crowded.store_id) FILTER (WHERE crowded.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT crowded.amount) FILTER (WHERE crowded.amount IS NOT NULL), '{NULL}') AS amount
  FROM large.crowded
  WHERE EXISTS (
    SELECT
    FROM (
      SELECT *
      FROM crowded_extremes AS crowded
      WHERE NOT (CASE WHEN crowded.store_id < crowded.store_id_max THEN 2 ELSE 1 END = 1)
    ) AS repeated
    WHERE repeated.id = crowded.id
  )
  GROUP BY crowded.id
), crowded_totals AS (
  -- The facts that have one row, added up before they meet their dimensions.
  SELECT store_id, sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null, sum(sum_value) IS DISTINCT FROM NULL AS sum_full,
    sum(sum_value) AS sum_min, sum(sum_value) AS sum_max
  FROM (
    SELECT crowded.store_id, crowded.amount AS sum_value
    FROM (
      SELECT crowded.store_id, crowded.amount FROM large.crowded WHERE crowded.id IS NOT DISTINCT FROM NULL
    ) AS crowded
  ) AS facts
  GROUP BY facts.store_id
), subtotals AS (
  -- The facts that have one row, added up for each option of their dimensions.
  SELECT crowded.store_id, crowded.sum_lo, crowded.sum_hi, crowded.sum_not_null, crowded.sum_full, crowded.sum_min,
    crowded.sum_max
  FROM crowded_totals AS crowded
), steady_facts AS (
  -- The repeated facts that differ at most in the values that they bring: the least and the greatest.
  SELECT crowded.store_id, crowded.amount AS sum_value, crowded.amount_last AS sum_value_hi
  FROM (
    SELECT *
    FROM (
      SELECT crowded.store_id, crowded.amount, crowded.amount_max AS amount_last
      FROM crowded_extremes AS crowded
      -- the planner expects most rows to pass
      WHERE CASE WHEN CASE WHEN crowded.store_id < crowded.store_id_max THEN 2 ELSE 1 END = 1 THEN true END IS NOT NULL
    ) AS crowded
  ) AS crowded
), crowded_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    part_2.ends[(choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1] AS amount,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share
  FROM crowded_chase AS chase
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
  SELECT crowded.store_id, crowded.id AS fact_1, crowded.share AS own_share, crowded.amount AS sum_value
  FROM crowded_options AS crowded
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    sum(sum_min) AS sum_min, sum(sum_max) AS sum_max
  FROM subtotals
  GROUP BY store_id
  UNION ALL
  SELECT store_id, true, sum(sum_value), sum(sum_value_hi), sum(sum_value) IS DISTINCT FROM NULL,
    sum(sum_value) IS DISTINCT FROM NULL, min(sum_value), max(sum_value_hi)
  FROM steady_facts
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
  SELECT groups.store_id, CAST(groups.sum_lo AS bigint) AS sum_lo, CAST(groups.sum_hi AS bigint) AS sum_hi,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_lo AS bigint) IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null OR NOT (CAST(groups.sum_lo AS bigint) IS DISTINCT FROM NULL) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS bigint) >= '0') IS TRUE OR (CAST(groups.sum_max AS bigint) <= '0') IS TRUE)
      ) AS sum_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.store_id, CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap
  END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"large"."crowded"'::regclass, 'id', 'int4'),
    ('"large"."crowded"'::regclass, 'store_id', 'int4'),
    ('"large"."crowded"'::regclass, 'amount', 'int4')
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
    FROM ranges AS input
    WHERE NOT input.certain
  )
