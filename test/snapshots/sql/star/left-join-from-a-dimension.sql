WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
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
    coalesce(array_agg(DISTINCT store.name) FILTER (WHERE store.name IS NOT NULL), '{NULL}') AS name
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS name,
    CASE WHEN cardinality(chase.name) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.name) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.name) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, store.name, NULL::integer AS option, 1::float8 AS share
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
  SELECT store.name, CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1,
    store.share, sales.sale_id AS count_value
  FROM (
    SELECT sales.sale_id, sales.store_id, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, name, option, share) FROM store_keys))
    AS store (store_id integer, name text, option integer, share float8) ON store.store_id = sales.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, choice.value AS store_id,
    CASE WHEN cardinality(chase.store_id) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.store_id) AS share,
    cardinality(chase.store_id) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN unnest(chase.store_id) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.name,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share,
    sales.sale_id AS count_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, name, option, share) FROM store_keys))
    AS store (store_id integer, name text, option integer, share float8) ON store.store_id = sales.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT name, bundle_1, option_1, share, true AS present, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null
  FROM single_facts
  GROUP BY name, bundle_1, option_1, share
  UNION ALL
  SELECT name, bundle_1, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, name, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT name, bundle_1, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null
  FROM pieces
  GROUP BY name, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT name,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null -- the shares add up to 1
  FROM bundle_worlds
  GROUP BY name, bundle_1
), preserved_single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.name
  FROM (
    SELECT store.name
    FROM public.store
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = store.store_id
    )
  ) AS store
), preserved_fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.name, store.store_id AS fact_1, store.share AS own_share FROM store_options AS store
), preserved_pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT name, true AS present FROM preserved_single_facts GROUP BY name
  UNION ALL
  SELECT name, sum(own_share) + min(own_share) / 2 > 1 FROM preserved_fact_worlds GROUP BY fact_1, name
), preserved AS (
  -- The groups that the outer join keeps even without facts.
  SELECT name, coalesce(bool_or(present), false) AS is_certain FROM preserved_pieces GROUP BY name
), groups AS (
  -- One row for each group that some repair has.
  SELECT coalesce(main.name, preserved.name) AS name,
    coalesce(bool_or(present), false) OR coalesce(bool_or(preserved.is_certain), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null
  FROM bundles AS main
  FULL JOIN preserved ON false
  GROUP BY coalesce(main.name, preserved.name)
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.name,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_lo AS bigint)
      ELSE least(CAST(groups.count_lo AS bigint), 0)
    END AS count_lo,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_hi AS bigint)
      ELSE greatest(CAST(groups.count_hi AS bigint), 0)
    END AS count_hi,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_lo AS bigint)
      ELSE least(CAST(groups.count_lo AS bigint), 0)
    END IS DISTINCT FROM NULL AS count_not_null,
    NOT (
      CASE
        WHEN groups.count_not_null THEN CAST(groups.count_lo AS bigint)
        ELSE least(CAST(groups.count_lo AS bigint), 0)
      END IS DISTINCT FROM NULL
    ) AS count_gap,
    groups.present AS certain
  FROM groups
)
SELECT input.name, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE WHEN input.count_not_null THEN true ELSE input.count_gap END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'name', 'text')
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
