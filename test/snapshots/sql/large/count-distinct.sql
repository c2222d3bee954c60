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
    coalesce(array_agg(DISTINCT orders.day) FILTER (WHERE orders.day IS NOT NULL), '{NULL}') AS day,
    coalesce(array_agg(DISTINCT orders.amount) FILTER (WHERE orders.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(id) FROM orders_repeated)) AS repeated (id integer)
  JOIN large.orders ON repeated.id = orders.id
  GROUP BY orders.id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT orders.store_id, orders.day AS count_value, orders.amount AS sum_value
  FROM (
    SELECT orders.store_id, orders.day, orders.amount
    FROM large.orders
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(id) FROM orders_repeated)) AS repeated (id integer)
      WHERE repeated.id = orders.id
    )
  ) AS orders
), subtotals AS (
  -- The facts that have one row, added up for each option of their dimensions.
  SELECT store_id, count_value, nullif(count(count_value), 0) AS count_lo, nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full,
    sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_full, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max
  FROM single_facts
  GROUP BY store_id, count_value
), steady_facts AS (
  -- The repeated facts that differ at most in the values that they bring: the least and the greatest.
  SELECT orders.store_id, orders.day AS count_value, orders.amount AS sum_value, orders.amount_last AS sum_value_hi
  FROM (
    SELECT *
    FROM (
      SELECT orders.store_id[1] AS store_id, orders.day[1] AS day, orders.amount[1] AS amount,
        orders.amount[cardinality(orders.amount)] AS amount_last
      FROM orders_chase AS orders
      -- the planner expects most rows to pass
      WHERE CASE WHEN cardinality(orders.store_id) = 1 AND cardinality(orders.day) = 1 THEN true END IS NOT NULL
    ) AS orders
  ) AS orders
), orders_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    chase.day[(choice.number - 1) / cardinality(chase.store_id) % cardinality(chase.day) + 1] AS day,
    part_3.ends[
      (choice.number - 1) / (cardinality(chase.store_id) * cardinality(chase.day)) % cardinality(part_3.ends) + 1
    ] AS amount,
    1::float8 / (cardinality(chase.store_id) * cardinality(chase.day) * cardinality(part_3.ends)) AS share
  FROM (
    SELECT *
    FROM orders_chase AS orders
    WHERE CASE WHEN NOT (cardinality(orders.store_id) = 1 AND cardinality(orders.day) = 1) THEN true END IS NOT NULL
  ) AS chase
  CROSS JOIN LATERAL (
    SELECT
      CASE
        WHEN cardinality(chase.amount) > 2
          THEN (SELECT ARRAY[min(value), max(value)] FROM unnest(chase.amount) AS candidates (value))
        ELSE chase.amount
      END AS ends
    OFFSET 0
  ) AS part_3
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.store_id) * cardinality(chase.day) * cardinality(part_3.ends) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.store_id) * cardinality(chase.day) * cardinality(part_3.ends) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT orders.store_id, orders.id AS fact_1, orders.share AS own_share, orders.day AS count_value,
    orders.amount AS sum_value
  FROM orders_options AS orders
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full,
    false AS count_varies,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    sum(sum_min) AS sum_min, sum(sum_max) AS sum_max
  FROM subtotals
  GROUP BY store_id
  UNION ALL
  SELECT store_id, true, nullif(count(count_value), 0), nullif(count(count_value), 0),
    nullif(count(count_value), 0) IS DISTINCT FROM NULL,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL,
    false, sum(sum_value), sum(sum_value_hi), sum(sum_value) IS DISTINCT FROM NULL,
    sum(sum_value) IS DISTINCT FROM NULL, min(sum_value), max(sum_value_hi)
  FROM steady_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(DISTINCT count_value) > 1, min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), count_steady_facts AS (
  -- The repeated facts that differ at most in the values that they bring: the least and the greatest.
  SELECT orders.store_id, orders.day AS count_value
  FROM (
    SELECT *
    FROM (
      SELECT orders.store_id[1] AS store_id, orders.day[1] AS day
      FROM orders_chase AS orders
      WHERE CASE WHEN cardinality(orders.store_id) = 1 AND cardinality(orders.day) = 1 THEN true END IS NOT NULL
    ) AS orders
  ) AS orders
), count_fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT orders.store_id, orders.day AS count_value, orders.id AS fact_1, orders.share AS own_share
  FROM orders_options AS orders
), count_pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, count_value, true AS present FROM subtotals
  UNION ALL
  SELECT store_id, count_value, true FROM count_steady_facts GROUP BY store_id, count_value
  UNION ALL
  SELECT store_id, count_value, sum(own_share) + min(own_share) / 2 > 1 -- the shares add up to 1
  FROM count_fact_worlds
  GROUP BY fact_1, store_id, count_value
), count_values AS (
  -- Each value that a group may have, and whether it has it in every repair.
  SELECT store_id, CASE WHEN count_value IS DISTINCT FROM NULL THEN coalesce(bool_or(present), false) END AS is_certain
  FROM count_pieces
  GROUP BY store_id, count_value
), count_counted AS (
  -- How many of those values are certain, and how many possible.
  SELECT store_id, count(*) FILTER (WHERE is_certain) AS low, count(is_certain) AS high
  FROM count_values
  GROUP BY store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT
    coalesce(main.store_id, count.store_id) AS store_id,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full,
    bool_or(count_varies) AS count_varies,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max, coalesce(max(count.low), 0) AS count_certain_values,
    coalesce(max(count.high), 0) AS count_possible_values
  FROM pieces AS main
  FULL JOIN count_counted AS count ON false
  GROUP BY coalesce(main.store_id, count.store_id)
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.store_id,
    greatest(greatest(groups.count_certain_values, CASE WHEN groups.count_not_null THEN 1 ELSE 0 END),
      least(
        CASE
          WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
            THEN CAST(groups.count_lo AS bigint)
          ELSE 0
        END, 1)) AS count_lo,
    least(groups.count_possible_values,
      CASE
        WHEN groups.count_not_null THEN CAST(groups.count_hi AS bigint)
        ELSE greatest(CAST(groups.count_hi AS bigint), 0)
      END) AS count_hi,
    greatest(greatest(groups.count_certain_values, CASE WHEN groups.count_not_null THEN 1 ELSE 0 END),
      least(
        CASE
          WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
            THEN CAST(groups.count_lo AS bigint)
          ELSE 0
        END, 1)) IS DISTINCT FROM NULL AS count_not_null,
    NOT (
      greatest(greatest(groups.count_certain_values, CASE WHEN groups.count_not_null THEN 1 ELSE 0 END),
        least(
          CASE
            WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
              THEN CAST(groups.count_lo AS bigint)
            ELSE 0
          END, 1)) IS DISTINCT FROM NULL
    ) AS count_gap,
    NOT coalesce(groups.count_varies, false) AS count_tight, CAST(groups.sum_lo AS bigint) AS sum_lo,
    CAST(groups.sum_hi AS bigint) AS sum_hi,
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
SELECT input.store_id, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
      WHEN input.count_not_null THEN input.count_tight OR (input.count_lo = input.count_hi) IS TRUE
      ELSE input.count_gap
    END
    AND CASE
      WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
      ELSE input.sum_gap
    END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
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
