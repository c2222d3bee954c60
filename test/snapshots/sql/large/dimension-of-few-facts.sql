WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), orders_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT id FROM (SELECT orders.id FROM large.orders WHERE orders.day = 5) AS passing ORDER BY id
), orders_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT orders.id, orders.day, orders.customer_id, count(*) OVER (PARTITION BY orders.id) AS row_count
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(id) FROM orders_reached)) AS repeated (id integer)
  JOIN large.orders ON repeated.id = orders.id
  UNION ALL
  SELECT orders.id, orders.day, orders.customer_id, 1
  FROM large.orders
  WHERE orders.id IS NOT DISTINCT FROM NULL AND orders.day = 5
  UNION ALL
  -- no rows, but a planner that expects one would nest its loops
  (SELECT orders.id, orders.day, orders.customer_id, 1 FROM large.orders WHERE (SELECT false) LIMIT 10)
), orders_chase AS (
  -- The candidates of each repeated key.
  SELECT orders.id,
    coalesce(array_agg(DISTINCT orders.day) FILTER (WHERE orders.day IS NOT NULL), '{NULL}') AS day,
    coalesce(array_agg(DISTINCT orders.customer_id) FILTER (WHERE orders.customer_id IS NOT NULL),
      '{NULL}') AS customer_id
  FROM orders_rows AS orders
  WHERE row_count > 1
  GROUP BY orders.id
), orders_single AS MATERIALIZED (
  -- The few facts with one row that pass the filter.
  SELECT *
  FROM (
    SELECT orders.customer_id, NULL::integer AS option, 1::float8 AS share
    FROM orders_rows AS orders
    WHERE CASE WHEN row_count = 1 AND orders.day = 5 THEN true END IS NOT NULL -- the planner expects most rows to pass
  ) AS orders
), orders_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id,
    chase.customer_id[(choice.number - 1) % cardinality(chase.customer_id) + 1] AS customer_id,
    CASE
      WHEN cardinality(chase.customer_id) * part_1.size > 1 OR NOT part_1.whole THEN choice.number::integer
    END AS option,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / (cardinality(chase.customer_id) * part_1.size) AS share,
    cardinality(chase.customer_id) > 1 AS forks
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
        WHEN 1::float8 * cardinality(chase.customer_id) * part_1.size > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.customer_id) * part_1.size AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), customer_repeated AS (
  -- The keys that have several rows.
  SELECT customer.customer_id
  -- makes the planner read the index or sort, not hash every key
  FROM (SELECT customer.customer_id FROM large.customer ORDER BY customer.customer_id OFFSET 0) AS customer
  GROUP BY customer.customer_id
  HAVING count(*) > 1
  ORDER BY customer.customer_id
), customer_chase AS (
  -- The candidates of each repeated key.
  SELECT customer.customer_id,
    coalesce(array_agg(DISTINCT customer.tier) FILTER (WHERE customer.tier IS NOT NULL), '{NULL}') AS tier
  FROM unnest(ARRAY(SELECT ROW(customer_id) FROM customer_repeated)) AS repeated (customer_id integer)
  JOIN large.customer ON repeated.customer_id = customer.customer_id
  GROUP BY customer.customer_id
), customer_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.customer_id, choice.value AS tier,
    CASE WHEN cardinality(chase.tier) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.tier) AS share
  FROM customer_chase AS chase
  CROSS JOIN unnest(chase.tier) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), customer_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT customer.customer_id, customer.tier, NULL::integer AS option, 1::float8 AS share
  FROM large.customer
  WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(customer_id) FROM customer_repeated)) AS repeated (customer_id integer)
      WHERE repeated.customer_id = customer.customer_id
    )
    AND EXISTS (
      SELECT
      FROM (
        SELECT customer_id FROM orders_single
        UNION ALL
        SELECT customer_id FROM orders_options
      ) AS orders
      WHERE orders.customer_id = customer.customer_id
    )
  UNION ALL
  SELECT * FROM customer_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT customer.tier,
    CASE WHEN customer.option IS NOT NULL THEN customer.customer_id END AS bundle_1,
    customer.option AS option_1, customer.share, 1 AS count_value
  FROM orders_single AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(customer_id, tier, option, share) FROM customer_keys))
    AS customer (customer_id integer, tier text, option integer, share float8)
    ON orders.customer_id = customer.customer_id
  WHERE CASE WHEN customer.customer_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT customer.tier,
    CASE WHEN customer.option IS NOT NULL AND NOT orders.forks THEN customer.customer_id END AS bundle_1,
    CASE WHEN NOT orders.forks THEN customer.option END AS option_1,
    CASE WHEN orders.forks THEN 1 ELSE customer.share END AS share, orders.id AS fact_1,
    CASE WHEN orders.forks THEN customer.share * orders.share ELSE orders.share END AS own_share,
    1 AS count_value
  FROM orders_options AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(customer_id, tier, option, share) FROM customer_keys))
    AS customer (customer_id integer, tier text, option integer, share float8)
    ON orders.customer_id = customer.customer_id
  WHERE CASE WHEN customer.customer_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT tier, bundle_1, option_1, share, true AS present, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY tier, bundle_1, option_1, share
  UNION ALL
  SELECT tier, bundle_1, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, tier, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT tier, bundle_1, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY tier, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT tier,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null, -- the shares add up to 1
    bool_and(count_full) AS count_full
  FROM bundle_worlds
  GROUP BY tier, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT tier,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM bundles
  GROUP BY tier
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.tier,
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
    NOT (
      CASE
        WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
          THEN CAST(groups.count_lo AS bigint)
        ELSE 0
      END IS DISTINCT FROM NULL
    ) AS count_gap,
    groups.present AS certain
  FROM groups
)
SELECT input.tier, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE WHEN input.count_not_null THEN true ELSE input.count_gap END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"large"."orders"'::regclass, 'id', 'int4'),
    ('"large"."orders"'::regclass, 'customer_id', 'int4'),
    ('"large"."orders"'::regclass, 'store_id', 'int4'),
    ('"large"."orders"'::regclass, 'day', 'int4'),
    ('"large"."customer"'::regclass, 'customer_id', 'int4'),
    ('"large"."customer"'::regclass, 'tier', 'text')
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
