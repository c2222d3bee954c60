WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), orders_sieve AS MATERIALIZED (
  -- The store's Bloom filter, which marks the keys that have several rows.
  SELECT first_bits, second_bits, mask FROM starchase_store.orders_77eb5a867ad6_marks
), orders_chosen AS (
  -- The chosen row of each repeated key, if it passes the filter.
  SELECT orders.store_id, orders.amount, NULL::integer AS option, 1::float8 AS share
  FROM (SELECT id, store_id, amount FROM starchase_store.orders_77eb5a867ad6_chosen) AS orders
  WHERE NOT EXISTS (SELECT FROM starchase_store.orders_77eb5a867ad6_changed() AS repeated WHERE repeated.id = orders.id)
  UNION ALL
  SELECT orders.store_id, orders.amount, NULL::integer AS option, 1::float8 AS share
  FROM (
    SELECT
      mode() WITHIN GROUP (ORDER BY orders.store_id) AS store_id, mode() WITHIN GROUP (ORDER BY orders.amount) AS amount
    FROM large.orders
    WHERE EXISTS (SELECT FROM starchase_store.orders_77eb5a867ad6_changed() AS repeated WHERE repeated.id = orders.id)
    GROUP BY orders.id
  ) AS orders
), store_chosen AS (
  -- The chosen row of each repeated key, if it passes the filter.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM (SELECT store_id, city FROM starchase_store.store_32a09a8e4edc_chosen) AS store
  WHERE NOT EXISTS (
    SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
  )
  UNION ALL
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM (
    SELECT store.store_id, mode() WITHIN GROUP (ORDER BY store.city) AS city
    FROM public.store
    WHERE EXISTS (
      SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
    )
    GROUP BY store.store_id
  ) AS store
), orders_totals AS (
  -- The facts that have one row, added up before they meet their dimensions.
  SELECT store_id, sum(sum_value) AS sum_lo, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null
  FROM (
    SELECT orders.store_id, orders.amount AS sum_value
    FROM (
      SELECT orders.store_id, orders.amount
      FROM large.orders
      WHERE CASE
        -- written since the sieve was made
        WHEN EXISTS (SELECT FROM starchase_store.orders_77eb5a867ad6_mismarked(true))
          AND num_nulls(orders.id) = 0
          AND (orders.id) IN (SELECT * FROM starchase_store.orders_77eb5a867ad6_mismarked(true))
          THEN NULL
        WHEN get_bit((SELECT first_bits FROM orders_sieve), -- marked, but perhaps by chance
            pg_catalog.hashint4extended(orders.id, 0) & (SELECT mask FROM orders_sieve)) = 1
          AND get_bit((SELECT second_bits FROM orders_sieve),
            pg_catalog.hashint4extended(orders.id, 1) & (SELECT mask FROM orders_sieve)) = 1
          THEN nullif((orders.id) IN (SELECT * FROM starchase_store.orders_77eb5a867ad6_mismarked(false)), false)
        ELSE true
      END IS NOT NULL
    ) AS orders
  ) AS facts
  GROUP BY facts.store_id
), store_repaired AS (
  -- The rows that stand alone, and the chosen rows of the other keys.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM public.store
  LEFT JOIN starchase_store.store_32a09a8e4edc AS repeated ON repeated.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    AND NOT EXISTS (
      SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
    )
  UNION ALL
  SELECT * FROM store_chosen
), subtotals AS (
  -- The facts that have one row, added up for each option of their dimensions.
  SELECT store.city, orders.sum_lo, orders.sum_not_null
  FROM orders_totals AS orders
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_repaired))
    AS store (store_id integer, city text, option integer, share float8) ON orders.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), steady_facts AS (
  -- The repeated facts that differ at most in the values that they bring: the least and the greatest.
  SELECT store.city, orders.amount AS sum_value
  FROM (SELECT * FROM orders_chosen) AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_repaired))
    AS store (store_id integer, city text, option integer, share float8) ON orders.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null
  FROM subtotals
  GROUP BY city
  UNION ALL
  SELECT city, sum(sum_value), sum(sum_value) IS DISTINCT FROM NULL FROM steady_facts GROUP BY city
), groups AS (
  -- One row for each group that some repair has.
  SELECT city, coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo
  FROM pieces
  GROUP BY city
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city, CAST(groups.sum_lo AS bigint) AS sum FROM groups
)
SELECT input.city, input.sum
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"large"."orders"'::regclass, 'id', 'int4'),
    ('"large"."orders"'::regclass, 'store_id', 'int4'),
    ('"large"."orders"'::regclass, 'amount', 'int4'),
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'city', 'text')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
