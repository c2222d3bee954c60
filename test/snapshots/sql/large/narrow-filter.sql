WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), orders_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT id FROM (SELECT orders.id FROM large.orders WHERE orders.day = 5) AS passing ORDER BY id
), orders_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT orders.id, orders.day, orders.amount, count(*) OVER (PARTITION BY orders.id) AS row_count
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(id) FROM orders_reached)) AS repeated (id integer)
  JOIN large.orders ON repeated.id = orders.id
  UNION ALL
  SELECT orders.id, orders.day, orders.amount, 1
  FROM large.orders
  WHERE orders.id IS NOT DISTINCT FROM NULL AND orders.day = 5
  UNION ALL
  -- no rows, but a planner that expects one would nest its loops
  (SELECT orders.id, orders.day, orders.amount, 1 FROM large.orders WHERE (SELECT false) LIMIT 10)
), orders_chase AS (
  -- The candidates of each repeated key.
  SELECT orders.id,
    coalesce(array_agg(DISTINCT orders.day) FILTER (WHERE orders.day IS NOT NULL), '{NULL}') AS day,
    coalesce(array_agg(DISTINCT orders.amount) FILTER (WHERE orders.amount IS NOT NULL), '{NULL}') AS amount
  FROM orders_rows AS orders
  WHERE row_count > 1
  GROUP BY orders.id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT orders.amount AS sum_value
  FROM (
    SELECT orders.amount
    FROM orders_rows AS orders
    WHERE CASE WHEN row_count = 1 AND orders.day = 5 THEN true END IS NOT NULL -- the planner expects most rows to pass
  ) AS orders
), orders_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id,
    chase.amount[(choice.number - 1) % cardinality(chase.amount) + 1] AS amount,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / (
      greatest(part_1.size, cardinality(chase.amount)) * least(part_1.size, 1)
    ) AS share
  FROM orders_chase AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (orders.day = 5) IS TRUE AS passes
      FROM (SELECT unnest(chase.day) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS day) AS orders
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * greatest(part_1.size, cardinality(chase.amount)) * least(part_1.size, 1) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(greatest(part_1.size, cardinality(chase.amount)) * least(part_1.size, 1) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT orders.id AS fact_1, orders.share AS own_share, orders.amount AS sum_value FROM orders_options AS orders
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_full, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value)
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM pieces
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT CAST(groups.sum_lo AS bigint) AS sum_lo, CAST(groups.sum_hi AS bigint) AS sum_hi,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_lo AS bigint) IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null OR NOT (CAST(groups.sum_lo AS bigint) IS DISTINCT FROM NULL) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS bigint) >= '0') IS TRUE OR (CAST(groups.sum_max AS bigint) <= '0') IS TRUE)
      ) AS sum_tight
  FROM groups
)
SELECT CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap
  END AS tight
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"large"."orders"'::regclass, 'id', 'int4'),
    ('"large"."orders"'::regclass, 'store_id', 'int4'),
    ('"large"."orders"'::regclass, 'day', 'int4'),
    ('"large"."orders"'::regclass, 'amount', 'int4')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
