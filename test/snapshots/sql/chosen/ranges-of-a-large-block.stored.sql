WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), orders_sieve AS MATERIALIZED (
  -- The store's Bloom filter, which marks the keys that have several rows.
  SELECT first_bits, second_bits, mask FROM starchase_store.orders_77eb5a867ad6_marks
), orders_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT orders.id,
    coalesce(orders."store_id[]", ARRAY[orders.store_id]) AS store_id,
    coalesce(orders."amount[]", ARRAY[orders.amount]) AS amount
  FROM starchase_store.orders_77eb5a867ad6 AS orders
  WHERE NOT EXISTS (SELECT FROM starchase_store.orders_77eb5a867ad6_changed() AS repeated WHERE repeated.id = orders.id)
    AND CASE WHEN NOT (orders."store_id[]" IS NULL) THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT orders.id,
    coalesce(array_agg(DISTINCT orders.store_id) FILTER (WHERE orders.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT orders.amount) FILTER (WHERE orders.amount IS NOT NULL), '{NULL}') AS amount
  FROM large.orders
  WHERE EXISTS (SELECT FROM starchase_store.orders_77eb5a867ad6_changed() AS repeated WHERE repeated.id = orders.id)
  GROUP BY orders.id
), store_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT store.store_id, coalesce(store."city[]", ARRAY[store.city]) AS city
  FROM starchase_store.store_32a09a8e4edc AS store
  WHERE NOT EXISTS (
      SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
    )
    AND CASE WHEN num_nulls(store.store_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  FROM public.store
  WHERE EXISTS (
    SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
  )
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city,
    CASE WHEN cardinality(chase.city) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.city) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_chosen AS (
  -- The chosen row of each repeated key, if it passes the filter.
  SELECT store.store_id, store.city, 0 AS option, 0::float8 AS share
  FROM (SELECT store_id, city FROM starchase_store.store_32a09a8e4edc_chosen) AS store
  WHERE NOT EXISTS (
    SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
  )
  UNION ALL
  SELECT store.store_id, store.city, 0 AS option, 0::float8 AS share
  FROM (
    SELECT store.store_id, mode() WITHIN GROUP (ORDER BY store.city) AS city
    FROM public.store
    WHERE EXISTS (
      SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
    )
    GROUP BY store.store_id
  ) AS store
), store_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM public.store
  LEFT JOIN starchase_store.store_32a09a8e4edc AS repeated ON repeated.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    AND NOT EXISTS (
      SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = store.store_id
    )
  UNION ALL
  SELECT * FROM store_options
), store_with_chosen AS (
  -- The same, and the chosen row of each uncertain key.
  SELECT * FROM store_keys
  UNION ALL
  SELECT *
  FROM store_chosen AS store
  WHERE EXISTS (
    SELECT
    FROM (SELECT * FROM store_options WHERE option IS NOT NULL) AS repeated
    WHERE repeated.store_id = store.store_id
  )
), orders_totals AS (
  -- The facts that have one row, added up before they meet their dimensions.
  SELECT store_id, sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max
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
), subtotals AS (
  -- The facts that have one row, added up for each option of their dimensions.
  SELECT store.city, CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1,
    store.share, orders.sum_lo, orders.sum_hi, orders.sum_not_null, orders.sum_min, orders.sum_max
  FROM orders_totals AS orders
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_with_chosen))
    AS store (store_id integer, city text, option integer, share float8) ON orders.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), steady_facts AS (
  -- The repeated facts that differ at most in the values that they bring: the least and the greatest.
  SELECT store.city, CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1,
    store.share, orders.amount AS sum_value, orders.amount_last AS sum_value_hi
  FROM (
    SELECT *
    FROM (
      SELECT orders.store_id,
        coalesce(orders.amount, orders."amount[]"[1]) AS amount,
        coalesce(orders.amount, orders."amount[]"[cardinality(orders."amount[]")]) AS amount_last,
        NULL::integer AS option, 1::float8 AS share
      FROM starchase_store.orders_77eb5a867ad6 AS orders
      WHERE CASE WHEN orders."store_id[]" IS NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
        AND NOT EXISTS (
          SELECT FROM starchase_store.orders_77eb5a867ad6_changed() AS repeated WHERE repeated.id = orders.id
        )
    ) AS orders
  ) AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON orders.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), orders_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    part_2.ends[(choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1] AS amount,
    CASE WHEN cardinality(chase.store_id) * cardinality(part_2.ends) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share,
    cardinality(chase.store_id) > 1 AS forks
  FROM orders_chase AS chase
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
  SELECT store.city,
    CASE WHEN store.option IS NOT NULL AND NOT orders.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT orders.forks THEN store.option END AS option_1,
    CASE WHEN orders.forks THEN 1 ELSE store.share END AS share, orders.id AS fact_1,
    CASE WHEN orders.forks THEN store.share * orders.share ELSE orders.share END AS own_share,
    orders.forks AND store.option IS NOT NULL AS tangled, orders.amount AS sum_value
  FROM orders_options AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON orders.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, bundle_1, option_1, share, false AS tangled, true AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    sum(sum_min) AS sum_min, sum(sum_max) AS sum_max
  FROM subtotals
  WHERE share > 0
  GROUP BY city, bundle_1, option_1, share
  UNION ALL
  SELECT city, bundle_1, option_1, share, false AS tangled, true, sum(sum_value), sum(sum_value_hi),
    sum(sum_value) IS DISTINCT FROM NULL, min(sum_value), max(sum_value_hi)
  FROM steady_facts
  GROUP BY city, bundle_1, option_1, share
  UNION ALL
  SELECT city, bundle_1, option_1, share, bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    min(sum_value), max(sum_value)
  FROM fact_worlds
  GROUP BY fact_1, city, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT city, bundle_1, option_1, share, bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM pieces
  GROUP BY city, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT city, bool_or(tangled) AS tangled,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(sum_lo) AS sum_lo, max(sum_hi) AS sum_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(sum_not_null) AS sum_not_null, -- the shares add up to 1
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM bundle_worlds
  GROUP BY city, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT city,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max
  FROM bundles
  GROUP BY city
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city,
    CASE
      WHEN groups.sum_not_null THEN CAST(groups.sum_lo AS bigint)
      ELSE least(CAST(groups.sum_lo AS bigint), '0')
    END AS sum_or_0_lo,
    CASE
      WHEN groups.sum_not_null THEN CAST(groups.sum_hi AS bigint)
      ELSE greatest(CAST(groups.sum_hi AS bigint), '0')
    END AS sum_or_0_hi,
    CASE WHEN groups.sum_not_null THEN CAST(groups.sum_lo AS bigint) ELSE least(CAST(groups.sum_lo AS bigint), '0') END
      IS DISTINCT FROM NULL AS sum_or_0_not_null,
    groups.independent
      OR (CAST(groups.sum_min AS bigint) >= '0') IS TRUE
      OR (CAST(groups.sum_max AS bigint) <= '0') IS TRUE AS sum_or_0_tight,
    groups.present AS certain
  FROM groups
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
), store_repaired AS (
  -- The rows that stand alone, and the chosen rows of the other keys.
  SELECT * FROM store_with_chosen WHERE coalesce(option, 0) = 0
), steady_facts_2 AS (
  -- The repeated facts that differ at most in the values that they bring: the least and the greatest.
  SELECT store.city, orders.amount AS sum_value
  FROM (SELECT * FROM orders_chosen) AS orders
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_repaired))
    AS store (store_id integer, city text, option integer, share float8) ON orders.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces_2 AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null
  FROM subtotals
  WHERE coalesce(option_1, 0) = 0
  GROUP BY city
  UNION ALL
  SELECT city, sum(sum_value), sum(sum_value) IS DISTINCT FROM NULL FROM steady_facts_2 GROUP BY city
), groups_2 AS (
  -- One row for each group that some repair has.
  SELECT city, coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo
  FROM pieces_2
  GROUP BY city
), ranges_2 AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city, CAST(groups.sum_lo AS bigint) AS sum FROM groups_2 AS groups
)
SELECT value_1 AS city, value_2 AS sum, glb_2 AS sum_glb, lub_2 AS sum_lub, tight IS TRUE AS tight,
  certain IS TRUE AS certain
FROM (
  SELECT *
  FROM (
    SELECT *, row_number() OVER () AS place
    FROM (
      SELECT input.city, input.sum, input.city AS starchase_row_1
      FROM ranges_2 AS input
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
    ) AS query (value_1, value_2, value_3)
  ) AS chosen
  FULL JOIN (
    SELECT ARRAY[CAST(value_1 AS text)] AS match_1, ARRAY[CAST(value_3 AS text)] AS match_3,
      CASE
        WHEN bool_and(tight OR glb_2 IS DISTINCT FROM NULL) THEN percentile_disc(0) WITHIN GROUP (ORDER BY glb_2)
      END AS glb_2,
      CASE
        WHEN bool_and(tight OR lub_2 IS DISTINCT FROM NULL) THEN percentile_disc(1) WITHIN GROUP (ORDER BY lub_2)
      END AS lub_2,
      bool_and(tight) AND min(ROW(glb_2, lub_2)::text COLLATE "C") = max(ROW(glb_2, lub_2)::text COLLATE "C") AS tight,
      bool_and(certain) AS certain
    FROM (
      SELECT input.city, input.sum_or_0_lo AS sum_glb, input.sum_or_0_hi AS sum_lub, input.city AS starchase_row_1,
        NOT (input.sum_or_0_lo IS DISTINCT FROM NULL)
          OR (
            input.sum_or_0_not_null AND (input.sum_or_0_tight OR (input.sum_or_0_lo = input.sum_or_0_hi) IS TRUE)
          ) AS tight,
        input.certain
      FROM ranges AS input
    ) AS possible (value_1, glb_2, lub_2, value_3, tight, certain)
    GROUP BY 1, 2
  -- Postgres never nests its loops for a FULL JOIN
  ) AS ranges ON ARRAY[CAST(value_1 AS text)] = match_1 AND ARRAY[CAST(value_3 AS text)] = match_3
  WHERE num_nulls(place) = 0
) AS starchase_chosen
ORDER BY starchase_chosen.place
