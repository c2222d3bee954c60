WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), s_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT s.sale_id,
    coalesce(s."store_id[]", ARRAY[s.store_id]) AS store_id,
    coalesce(s."quantity[]", ARRAY[s.quantity]) AS quantity
  FROM starchase_store.sales_072de2638d2f AS s
  WHERE NOT EXISTS (
      SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = s.sale_id
    )
    AND CASE WHEN num_nulls(s.sale_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT s.sale_id,
    coalesce(array_agg(DISTINCT s.store_id) FILTER (WHERE s.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT s.quantity) FILTER (WHERE s.quantity IS NOT NULL), '{NULL}') AS quantity
  FROM public.sales AS s
  WHERE EXISTS (SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = s.sale_id)
  GROUP BY s.sale_id
), a_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT a.store_id, coalesce(a."city[]", ARRAY[a.city]) AS city
  FROM starchase_store.store_32a09a8e4edc AS a
  WHERE NOT EXISTS (
      SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = a.store_id
    )
    AND CASE WHEN num_nulls(a.store_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT a.store_id, coalesce(array_agg(DISTINCT a.city) FILTER (WHERE a.city IS NOT NULL), '{NULL}') AS city
  FROM public.store AS a
  WHERE EXISTS (
    SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = a.store_id
  )
  GROUP BY a.store_id
), a_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city,
    CASE WHEN cardinality(chase.city) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.city) AS share
  FROM a_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), a_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT a.store_id, a.city, NULL::integer AS option, 1::float8 AS share
  FROM public.store AS a
  LEFT JOIN starchase_store.store_32a09a8e4edc AS repeated ON repeated.store_id = a.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    AND NOT EXISTS (
      SELECT FROM starchase_store.store_32a09a8e4edc_changed() AS repeated WHERE repeated.store_id = a.store_id
    )
  UNION ALL
  SELECT * FROM a_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT a.city, b.city AS key_2, CASE WHEN a.option IS NOT NULL THEN a.store_id END AS bundle_1,
    CASE WHEN b.option IS NOT NULL THEN b.store_id END AS bundle_2, a.option AS option_1, b.option AS option_2,
    a.share * CASE WHEN b.store_id = a.store_id THEN 1 ELSE b.share END AS share,
    1 AS count_value
  FROM (
    SELECT s.store_id, s.quantity, NULL::integer AS option, 1::float8 AS share
    FROM public.sales AS s
    LEFT JOIN starchase_store.sales_072de2638d2f AS repeated ON repeated.sale_id = s.sale_id
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
      AND NOT EXISTS (
        SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = s.sale_id
      )
  ) AS s
  -- an array, which parallel workers can read
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM a_keys))
    AS a (store_id integer, city text, option integer, share float8) ON a.store_id = s.store_id
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM a_keys))
    AS b (store_id integer, city text, option integer, share float8) ON b.store_id = s.quantity
  WHERE CASE WHEN a.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
    AND CASE WHEN b.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
    AND CASE WHEN (b.store_id = a.store_id AND b.option <> a.option) IS NOT TRUE THEN true END IS NOT NULL
), s_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    chase.quantity[(choice.number - 1) / cardinality(chase.store_id) % cardinality(chase.quantity) + 1] AS quantity,
    CASE WHEN cardinality(chase.store_id) * cardinality(chase.quantity) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.store_id) * cardinality(chase.quantity)) AS share,
    cardinality(chase.store_id) > 1 OR cardinality(chase.quantity) > 1 AS forks
  FROM s_chase AS chase
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.store_id) * cardinality(chase.quantity) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.store_id) * cardinality(chase.quantity) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT a.city, b.city AS key_2, CASE WHEN a.option IS NOT NULL AND NOT s.forks THEN a.store_id END AS bundle_1,
    CASE WHEN b.option IS NOT NULL AND NOT s.forks THEN b.store_id END AS bundle_2,
    CASE WHEN NOT s.forks THEN a.option END AS option_1, CASE WHEN NOT s.forks THEN b.option END AS option_2,
    CASE WHEN s.forks THEN 1 ELSE a.share * CASE WHEN b.store_id = a.store_id THEN 1 ELSE b.share END END AS share,
    s.sale_id AS fact_1,
    CASE
      WHEN s.forks THEN a.share * CASE WHEN b.store_id = a.store_id THEN 1 ELSE b.share END * s.share
      ELSE s.share
    END AS own_share,
    s.forks AND (a.option IS NOT NULL OR b.option IS NOT NULL) AS tangled,
    1 AS count_value
  FROM s_options AS s
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM a_keys))
    AS a (store_id integer, city text, option integer, share float8) ON a.store_id = s.store_id
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM a_keys))
    AS b (store_id integer, city text, option integer, share float8) ON b.store_id = s.quantity
  WHERE CASE WHEN a.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
    AND CASE WHEN b.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
    AND CASE WHEN (b.store_id = a.store_id AND b.option <> a.option) IS NOT TRUE THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, key_2, bundle_1, bundle_2, option_1, option_2, share, false AS tangled, true AS present,
    nullif(count(count_value), 0) AS count_lo, nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY city, key_2, bundle_1, bundle_2, option_1, option_2, share
  UNION ALL
  SELECT city, key_2, bundle_1, bundle_2, option_1, option_2, share, bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, city, key_2, bundle_1, bundle_2, option_1, option_2, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT city, key_2, bundle_1, bundle_2, option_1, option_2, share, bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY city, key_2, bundle_1, bundle_2, option_1, option_2, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT city, key_2,
    bool_or(tangled)
      OR num_nonnulls(bundle_1, bundle_2) > 1
      OR bundle_1 IS DISTINCT FROM NULL
      OR bundle_2 IS DISTINCT FROM NULL AS tangled,
    CASE WHEN bool_or(tangled) THEN 2 ELSE CAST(num_nonnulls(bundle_1, bundle_2) > 0 AS integer) END AS rivals,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null, -- the shares add up to 1
    bool_and(count_full) AS count_full
  FROM bundle_worlds
  GROUP BY city, key_2, bundle_1, bundle_2
), groups AS (
  -- One row for each group that some repair has.
  SELECT city, key_2,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE OR sum(rivals) = 1 AS independent,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM bundles
  GROUP BY city, key_2
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city, groups.key_2 AS city_2,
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
    groups.independent AS count_tight, groups.present AS certain
  FROM groups
)
SELECT input.city, input.city_2 AS city, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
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
    ('"public"."sales"'::regclass, 'quantity', 'int4'),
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
