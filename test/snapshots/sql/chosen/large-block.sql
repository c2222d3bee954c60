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
), orders_chosen AS (
  -- The chosen row of each repeated key, if it passes the filter.
  SELECT orders.store_id, orders.amount, NULL::integer AS option, 1::float8 AS share
  FROM (
    SELECT
      mode() WITHIN GROUP (ORDER BY orders.store_id) AS store_id, mode() WITHIN GROUP (ORDER BY orders.amount) AS amount
    FROM large.orders
    WHERE EXISTS (
      SELECT
      -- an array, which parallel workers can read
      FROM unnest(ARRAY(SELECT ROW(id) FROM orders_repeated)) AS repeated (id integer)
      WHERE repeated.id = orders.id
    )
    GROUP BY orders.id
  ) AS orders
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), store_chosen AS (
  -- The chosen row of each repeated key, if it passes the filter.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM (
    SELECT store.store_id, mode() WITHIN GROUP (ORDER BY store.city) AS city
    FROM public.store
    WHERE EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = store.store_id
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
      WHERE NOT EXISTS (
        SELECT
        FROM unnest(ARRAY(SELECT ROW(id) FROM orders_repeated)) AS repeated (id integer)
        WHERE repeated.id = orders.id
      )
    ) AS orders
  ) AS facts
  GROUP BY facts.store_id
), store_repaired AS (
  -- The rows that stand alone, and the chosen rows of the other keys.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM public.store
  WHERE NOT EXISTS (
    SELECT
    FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
    WHERE repeated.store_id = store.store_id
  )
  UNION ALL
  SELECT * FROM store_chosen
), subtotals AS (
  -- The facts that have one row, added up for each option of their dimensions.
  SELECT store.city, orders.sum_lo, orders.sum_not_null
  FROM orders_totals AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_repaired))
    AS store (store_id integer, city text, option integer, share float8) ON orders.store_id = store.store_id
  -- the planner expects most rows to pass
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
