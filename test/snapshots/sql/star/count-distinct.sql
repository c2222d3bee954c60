WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.product_id) FILTER (WHERE sales.product_id IS NOT NULL), '{NULL}') AS product_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city,
    CASE WHEN cardinality(chase.city) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.city) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM public.store
  WHERE NOT EXISTS (
    SELECT
    FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
    WHERE repeated.store_id = store.store_id
  )
  UNION ALL
  SELECT * FROM store_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.city, CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1,
    store.share, sales.product_id AS count_value
  FROM (
    SELECT sales.product_id, sales.store_id, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.product_id[(choice.number - 1) % cardinality(chase.product_id) + 1] AS product_id,
    chase.store_id[(choice.number - 1) / cardinality(chase.product_id) % cardinality(chase.store_id) + 1] AS store_id,
    CASE WHEN cardinality(chase.product_id) * cardinality(chase.store_id) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.product_id) * cardinality(chase.store_id)) AS share,
    cardinality(chase.store_id) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.product_id) * cardinality(chase.store_id) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.product_id) * cardinality(chase.store_id) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share,
    sales.product_id AS count_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, bundle_1, option_1, share, true AS present, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full,
    false AS count_varies
  FROM single_facts
  GROUP BY city, bundle_1, option_1, share
  UNION ALL
  SELECT city, bundle_1, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(DISTINCT count_value) > 1
  FROM fact_worlds
  GROUP BY fact_1, city, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT city, bundle_1, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full,
    bool_or(count_varies) AS count_varies
  FROM pieces
  GROUP BY city, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT city,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null, -- the shares add up to 1
    bool_and(count_full) AS count_full, bool_or(count_varies) AS count_varies
  FROM bundle_worlds
  GROUP BY city, bundle_1
), count_single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.city, sales.product_id AS count_value,
    CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1, store.share
  FROM (
    SELECT sales.product_id, sales.store_id, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), count_fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city, sales.product_id AS count_value,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), count_pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, count_value, bundle_1, option_1, share, true AS present
  FROM count_single_facts
  GROUP BY city, count_value, bundle_1, option_1, share
  UNION ALL
  SELECT city, count_value, bundle_1, option_1, share, sum(own_share) + min(own_share) / 2 > 1 -- the shares add up to 1
  FROM count_fact_worlds
  GROUP BY fact_1, city, count_value, bundle_1, option_1, share
), count_bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT city, count_value, bundle_1, option_1, share, coalesce(bool_or(present), false) AS present
  FROM count_pieces
  GROUP BY city, count_value, bundle_1, option_1, share
), count_bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT city, count_value, sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present -- the shares add up to 1
  FROM count_bundle_worlds
  GROUP BY city, count_value, bundle_1
), count_values AS (
  -- Each value that a group may have, and whether it has it in every repair.
  SELECT city, CASE WHEN count_value IS DISTINCT FROM NULL THEN coalesce(bool_or(present), false) END AS is_certain
  FROM count_bundles
  GROUP BY city, count_value
), count_counted AS (
  -- How many of those values are certain, and how many possible.
  SELECT city, count(*) FILTER (WHERE is_certain) AS low, count(is_certain) AS high FROM count_values GROUP BY city
), groups AS (
  -- One row for each group that some repair has.
  SELECT coalesce(main.city, count.city) AS city,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full,
    bool_or(count_varies) AS count_varies, coalesce(max(count.low), 0) AS count_certain_values,
    coalesce(max(count.high), 0) AS count_possible_values
  FROM bundles AS main
  FULL JOIN count_counted AS count ON false
  GROUP BY coalesce(main.city, count.city)
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city,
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
    NOT coalesce(groups.count_varies, false) AS count_tight, groups.present AS certain
  FROM groups
)
SELECT input.city, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE
    WHEN input.count_not_null THEN input.count_tight OR (input.count_lo = input.count_hi) IS TRUE
    ELSE input.count_gap
  END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'city', 'text')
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
