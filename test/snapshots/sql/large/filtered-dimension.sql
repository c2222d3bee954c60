WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), orders_repeated AS (
  -- The keys that have several rows.
  SELECT orders.id
  -- makes the planner read the index or sort, not hash every key
  FROM (SELECT orders.id FROM large.orders ORDER BY orders.id OFFSET 0) AS orders
  GROUP BY orders.id
  HAVING count(*) > 1
  ORDER BY orders.id
), orders_chase AS (
  -- The candidates of each repeated key.
  SELECT orders.id,
    coalesce(array_agg(DISTINCT orders.store_id) FILTER (WHERE orders.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT orders.customer_id) FILTER (WHERE orders.customer_id IS NOT NULL),
      '{NULL}') AS customer_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(id) FROM orders_repeated)) AS repeated (id integer)
  JOIN large.orders ON repeated.id = orders.id
  GROUP BY orders.id
), customer_repeated AS (
  -- The keys that have several rows.
  SELECT customer.customer_id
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
  SELECT chase.customer_id,
    CASE WHEN part_1.size > 1 OR NOT part_1.whole THEN choice.number::integer END AS option,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / part_1.size AS share
  FROM customer_chase AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (customer.tier = 'tier1') IS TRUE AS passes
      FROM (SELECT unnest(chase.tier) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS tier) AS customer
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), customer_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT customer.customer_id, NULL::integer AS option, 1::float8 AS share
  FROM large.customer
  WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(customer_id) FROM customer_repeated)) AS repeated (customer_id integer)
      WHERE repeated.customer_id = customer.customer_id
    )
    AND customer.tier = 'tier1'
  UNION ALL
  SELECT * FROM customer_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT orders.store_id,
    CASE WHEN customer.option IS NOT NULL THEN customer.customer_id END AS bundle_1,
    customer.option AS option_1, customer.share, 1 AS count_value
  FROM (
    SELECT orders.store_id, orders.customer_id, NULL::integer AS option, 1::float8 AS share
    FROM large.orders
    WHERE NOT EXISTS (
        SELECT
        FROM unnest(ARRAY(SELECT ROW(id) FROM orders_repeated)) AS repeated (id integer)
        WHERE repeated.id = orders.id
      )
      AND EXISTS (
        SELECT FROM large.customer WHERE orders.customer_id = customer.customer_id AND customer.tier = 'tier1'
      )
  ) AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(customer_id, option, share) FROM customer_keys))
    AS customer (customer_id integer, option integer, share float8) ON orders.customer_id = customer.customer_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN customer.customer_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), steady_facts AS (
  -- The repeated facts that differ at most in the values that they bring: the least and the greatest.
  SELECT orders.store_id,
    CASE WHEN customer.option IS NOT NULL THEN customer.customer_id END AS bundle_1,
    customer.option AS option_1, customer.share, 1 AS count_value
  FROM (
    SELECT *
    FROM (
      SELECT orders.store_id[1] AS store_id, orders.customer_id[1] AS customer_id, NULL::integer AS option,
        1::float8 AS share
      FROM orders_chase AS orders
      WHERE CASE WHEN cardinality(orders.store_id) = 1 AND cardinality(orders.customer_id) = 1 THEN true END IS NOT NULL
    ) AS orders
  ) AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(customer_id, option, share) FROM customer_keys))
    AS customer (customer_id integer, option integer, share float8) ON orders.customer_id = customer.customer_id
  WHERE CASE WHEN customer.customer_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), orders_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    chase.customer_id[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(chase.customer_id) + 1
    ] AS customer_id,
    CASE
      WHEN cardinality(chase.store_id) * cardinality(chase.customer_id) > 1 THEN choice.number::integer
    END AS option,
    1::float8 / (cardinality(chase.store_id) * cardinality(chase.customer_id)) AS share,
    cardinality(chase.customer_id) > 1 AS forks
  FROM (
    SELECT *
    FROM orders_chase AS orders
    WHERE CASE WHEN NOT (cardinality(orders.store_id) = 1 AND cardinality(orders.customer_id) = 1) THEN true END
      IS NOT NULL
  ) AS chase
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.store_id) * cardinality(chase.customer_id) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.store_id) * cardinality(chase.customer_id) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT orders.store_id,
    CASE WHEN customer.option IS NOT NULL AND NOT orders.forks THEN customer.customer_id END AS bundle_1,
    CASE WHEN NOT orders.forks THEN customer.option END AS option_1,
    CASE WHEN orders.forks THEN 1 ELSE customer.share END AS share, orders.id AS fact_1,
    CASE WHEN orders.forks THEN customer.share * orders.share ELSE orders.share END AS own_share,
    1 AS count_value
  FROM orders_options AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(customer_id, option, share) FROM customer_keys))
    AS customer (customer_id integer, option integer, share float8) ON orders.customer_id = customer.customer_id
  WHERE CASE WHEN customer.customer_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, bundle_1, option_1, share, true AS present, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY store_id, bundle_1, option_1, share
  UNION ALL
  SELECT store_id, bundle_1, option_1, share, true, nullif(count(count_value), 0), nullif(count(count_value), 0),
    nullif(count(count_value), 0) IS DISTINCT FROM NULL,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL
  FROM steady_facts
  GROUP BY store_id, bundle_1, option_1, share
  UNION ALL
  SELECT store_id, bundle_1, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, store_id, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT store_id, bundle_1, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY store_id, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT store_id,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null, -- the shares add up to 1
    bool_and(count_full) AS count_full
  FROM bundle_worlds
  GROUP BY store_id, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM bundles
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
SELECT input.store_id, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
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
