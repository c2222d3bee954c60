SELECT value_1 AS count, glb_1 AS count_glb, lub_1 AS count_lub, tight IS TRUE AS tight, certain IS TRUE AS certain
FROM (
  SELECT *
  FROM (
    SELECT *, row_number() OVER () AS place
    FROM (
WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT 1 AS count_value
  FROM (
  SELECT *
  FROM (
    WITH repeated AS MATERIALIZED (SELECT raw.sale_id FROM public.sales AS raw GROUP BY raw.sale_id HAVING count(*) > 1)
    SELECT raw.sale_id, raw.store_id
    FROM public.sales AS raw
    -- an array, which parallel workers can read
    LEFT JOIN unnest(ARRAY(SELECT ROW(sale_id) FROM repeated)) AS repeated (sale_id integer)
      ON repeated.sale_id = raw.sale_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.sale_id, mode() WITHIN GROUP (ORDER BY raw.store_id) AS store_id
    FROM public.sales AS raw
    WHERE EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = raw.sale_id
    )
    GROUP BY raw.sale_id
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS sales
  JOIN (
  SELECT *
  FROM (
    WITH repeated AS MATERIALIZED (
      SELECT raw.store_id FROM public.store AS raw GROUP BY raw.store_id HAVING count(*) > 1
    )
    SELECT raw.store_id, raw.city
    FROM public.store AS raw
    -- an array, which parallel workers can read
    LEFT JOIN unnest(ARRAY(SELECT ROW(store_id) FROM repeated)) AS repeated (store_id integer)
      ON repeated.store_id = raw.store_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.store_id, mode() WITHIN GROUP (ORDER BY raw.city) AS city
    FROM public.store AS raw
    WHERE EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = raw.store_id
    )
    GROUP BY raw.store_id
    UNION ALL
    SELECT raw.store_id, raw.city
    FROM public.store AS raw
    CROSS JOIN generate_series(1, 20) AS copy
    WHERE now() IS NULL -- no rows, but they keep the planner from expecting too few of a join
  ) AS starchase_chosen
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'city', 'text')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS store ON store.store_id = sales.store_id
  WHERE store.city = 'Lyon'
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  HAVING true
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END AS count_lo,
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END IS DISTINCT FROM NULL AS count_not_null
  FROM groups
)
SELECT CASE WHEN input.count_not_null THEN input.count_lo END AS count FROM ranges AS input
      
    ) AS query (value_1)
  ) AS chosen
  FULL JOIN (
    SELECT
      CASE
        WHEN bool_and(tight OR glb_1 IS DISTINCT FROM NULL) THEN percentile_disc(0) WITHIN GROUP (ORDER BY glb_1)
      END AS glb_1,
      CASE
        WHEN bool_and(tight OR lub_1 IS DISTINCT FROM NULL) THEN percentile_disc(1) WITHIN GROUP (ORDER BY lub_1)
      END AS lub_1,
      bool_and(tight) AND min(ROW(glb_1, lub_1)::text COLLATE "C") = max(ROW(glb_1, lub_1)::text COLLATE "C") AS tight,
      bool_and(certain) AS certain
    FROM (
WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT sale_id
  FROM (
    SELECT sales.sale_id
    FROM public.sales
    WHERE EXISTS (SELECT FROM public.store WHERE store.store_id = sales.store_id AND store.city = 'Lyon')
  ) AS passing
  ORDER BY sale_id
), sales_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT sales.sale_id, sales.store_id, count(*) OVER (PARTITION BY sales.sale_id) AS row_count
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_reached)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  UNION ALL
  SELECT sales.sale_id, sales.store_id, 1
  FROM public.sales
  WHERE sales.sale_id IS NOT DISTINCT FROM NULL
    AND EXISTS (SELECT FROM public.store WHERE store.store_id = sales.store_id AND store.city = 'Lyon')
  UNION ALL
  -- no rows, but a planner that expects one would nest its loops
  (SELECT sales.sale_id, sales.store_id, 1 FROM public.sales WHERE (SELECT false) LIMIT 10)
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id
  FROM sales_rows AS sales
  WHERE row_count > 1
  GROUP BY sales.sale_id
), store_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT store_id
  FROM (SELECT store.store_id FROM public.store WHERE store.city = 'Lyon') AS passing
  ORDER BY store_id
), store_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT store.store_id, store.city, count(*) OVER (PARTITION BY store.store_id) AS row_count
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_reached)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  UNION ALL
  SELECT store.store_id, store.city, 1
  FROM public.store
  WHERE store.store_id IS NOT DISTINCT FROM NULL AND store.city = 'Lyon'
  UNION ALL
  (SELECT store.store_id, store.city, 1 FROM public.store WHERE (SELECT false) LIMIT 10)
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  FROM store_rows AS store
  WHERE row_count > 1
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id,
    CASE WHEN part_1.size > 1 OR NOT part_1.whole THEN choice.number::integer END AS option,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / part_1.size AS share
  FROM store_chase AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (store.city = 'Lyon') IS TRUE AS passes
      FROM (SELECT unnest(chase.city) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS city) AS store
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, NULL::integer AS option, 1::float8 AS share
  FROM store_rows AS store
  -- the planner expects most rows to pass
  WHERE CASE WHEN row_count = 1 AND store.city = 'Lyon' THEN true END IS NOT NULL
  UNION ALL
  SELECT * FROM store_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1, store.share,
    1 AS count_value
  FROM (
    SELECT sales.store_id, NULL::integer AS option, 1::float8 AS share
    FROM sales_rows AS sales
    WHERE CASE WHEN row_count = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, option, share) FROM store_keys))
    AS store (store_id integer, option integer, share float8) ON store.store_id = sales.store_id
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
  SELECT
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share,
    1 AS count_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, option, share) FROM store_keys))
    AS store (store_id integer, option integer, share float8) ON store.store_id = sales.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT bundle_1, option_1, share, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null
  FROM single_facts
  GROUP BY bundle_1, option_1, share
  UNION ALL
  SELECT bundle_1, option_1, share,
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    -- the shares add up to 1
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT bundle_1, option_1, share,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null
  FROM pieces
  GROUP BY bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null -- the shares add up to 1
  FROM bundle_worlds
  GROUP BY bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null
  FROM bundles
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_hi AS bigint)
      ELSE greatest(CAST(groups.count_hi AS bigint), 0)
    END AS count_hi,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_lo AS bigint)
      ELSE least(CAST(groups.count_lo AS bigint), 0)
    END AS count_or_0_lo,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_lo AS bigint)
      ELSE least(CAST(groups.count_lo AS bigint), 0)
    END IS DISTINCT FROM NULL AS count_or_0_not_null
  FROM groups
)
SELECT input.count_or_0_lo AS count_glb, input.count_hi AS count_lub,
  NOT (input.count_or_0_lo IS DISTINCT FROM NULL) OR input.count_or_0_not_null AS tight,
  true AS certain
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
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
      
    ) AS possible (glb_1, lub_1, tight, certain)
  ) AS ranges ON true -- Postgres never nests its loops for a FULL JOIN
  WHERE num_nulls(place) = 0
) AS starchase_chosen
ORDER BY starchase_chosen.place
