WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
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
    coalesce(array_agg(DISTINCT store.region) FILTER (WHERE store.region IS NOT NULL), '{NULL}') AS region
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS region,
    CASE WHEN cardinality(chase.region) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.region) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.region) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, store.region, NULL::integer AS option, 1::float8 AS share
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
  SELECT store.region, CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1,
    store.share, sales.amount AS avg_value
  FROM (
    SELECT sales.store_id, sales.amount, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, region, option, share) FROM store_keys))
    AS store (store_id integer, region text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    CASE WHEN cardinality(chase.store_id) * cardinality(part_2.ends) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share,
    cardinality(chase.store_id) > 1 AS forks
  FROM sales_chase AS chase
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
  SELECT store.region,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share,
    sales.forks AND store.option IS NOT NULL AS tangled, sales.amount AS avg_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, region, option, share) FROM store_keys))
    AS store (store_id integer, region text, option integer, share float8) ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT region, bundle_1, option_1, share, false AS tangled, true AS present, sum(avg_value) AS avg_lo,
    sum(avg_value) AS avg_hi, sum(avg_value) IS DISTINCT FROM NULL AS avg_not_null,
    sum(avg_value) IS DISTINCT FROM NULL AS avg_full, nullif(count(avg_value), 0) AS avg_count_lo,
    nullif(count(avg_value), 0) AS avg_count_hi,
    nullif(count(avg_value), 0) IS DISTINCT FROM NULL AS avg_count_not_null,
    sum(avg_value) AS avg_min, sum(avg_value) AS avg_max, true AS settled
  FROM single_facts
  GROUP BY region, bundle_1, option_1, share
  UNION ALL
  SELECT region, bundle_1, option_1, share, bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(avg_value), max(avg_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(avg_value) = count(*), -- the shares add up to 1
    count(avg_value) = count(*),
    min(nullif(num_nonnulls(avg_value), 0)),
    max(nullif(num_nonnulls(avg_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(avg_value), 0)) = count(*),
    min(avg_value), max(avg_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(*) = 1 -- the shares add up to 1
  FROM fact_worlds
  GROUP BY fact_1, region, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT region, bundle_1, option_1, share, bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(avg_lo) FILTER (WHERE avg_not_null OR avg_lo < '0'), min(avg_lo)) AS avg_lo,
    coalesce(sum(avg_hi) FILTER (WHERE avg_not_null OR avg_hi > '0'), max(avg_hi)) AS avg_hi,
    coalesce(bool_or(avg_not_null), false) AS avg_not_null,
    bool_or(avg_not_null) OR bool_and(avg_full) AS avg_full,
    coalesce(sum(avg_count_lo) FILTER (WHERE avg_count_not_null), min(avg_count_lo)) AS avg_count_lo,
    sum(avg_count_hi) AS avg_count_hi,
    coalesce(bool_or(avg_count_not_null), false) AS avg_count_not_null,
    min(avg_min) AS avg_min, max(avg_max) AS avg_max, bool_and(settled) AS settled
  FROM pieces
  GROUP BY region, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT region, bool_or(tangled) AS tangled,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(avg_lo) AS avg_lo, max(avg_hi) AS avg_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(avg_not_null) AS avg_not_null, -- the shares add up to 1
    bool_and(avg_full) AS avg_full, min(avg_count_lo) AS avg_count_lo, max(avg_count_hi) AS avg_count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(avg_count_not_null) AS avg_count_not_null, -- the shares add up to 1
    min(avg_min) AS avg_min, max(avg_max) AS avg_max,
    sum(share) + min(share) / 2 > 1 AND count(*) = 1 AND bool_and(settled) AS settled -- the shares add up to 1
  FROM bundle_worlds
  GROUP BY region, bundle_1
), avg_items AS (
  -- What the search for the least and the greatest average can take or leave.
  SELECT region,
    dense_rank() OVER (ORDER BY bundle_1) AS bundle,
    dense_rank() OVER (ORDER BY bundle_1, option_1, share) AS world,
    share, avg_not_null AS required, sum(avg_count_hi) AS facts, CAST(sum(avg_lo) AS numeric) AS low,
    CAST(sum(avg_hi) AS numeric) AS high
  FROM pieces
  GROUP BY region, bundle_1, option_1, share, avg_not_null, CASE WHEN NOT avg_not_null THEN avg_lo END,
    CASE WHEN NOT avg_not_null THEN avg_hi END
), groups AS (
  -- One row for each group that some repair has.
  SELECT coalesce(main.region, avg.region) AS region,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(avg_lo) FILTER (WHERE avg_not_null OR avg_lo < '0'), min(avg_lo)) AS avg_lo,
    coalesce(sum(avg_hi) FILTER (WHERE avg_not_null OR avg_hi > '0'), max(avg_hi)) AS avg_hi,
    coalesce(bool_or(avg_not_null), false) AS avg_not_null,
    bool_or(avg_not_null) OR bool_and(avg_full) AS avg_full,
    coalesce(sum(avg_count_lo) FILTER (WHERE avg_count_not_null), min(avg_count_lo)) AS avg_count_lo,
    sum(avg_count_hi) AS avg_count_hi, min(avg_min) AS avg_min, max(avg_max) AS avg_max, bool_and(settled) AS settled,
    array_agg(avg.bundle) FILTER (WHERE avg.bundle IS NOT NULL) AS avg_bundle,
    array_agg(avg.world) FILTER (WHERE avg.bundle IS NOT NULL) AS avg_world,
    array_agg(avg.share) FILTER (WHERE avg.bundle IS NOT NULL) AS avg_share,
    array_agg(avg.required) FILTER (WHERE avg.bundle IS NOT NULL) AS avg_required,
    array_agg(avg.facts) FILTER (WHERE avg.bundle IS NOT NULL) AS avg_facts,
    array_agg(avg.low) FILTER (WHERE avg.bundle IS NOT NULL) AS avg_low,
    array_agg(avg.high) FILTER (WHERE avg.bundle IS NOT NULL) AS avg_high
  FROM bundles AS main
  FULL JOIN avg_items AS avg ON false
  GROUP BY coalesce(main.region, avg.region)
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.region, range_1.lo AS avg_lo, range_1.hi AS avg_hi, range_1.unknown AS avg_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS avg_not_null,
    range_1.gap OR (NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown) AS avg_gap,
    range_1.tight AS avg_tight, groups.present AS certain
  FROM groups
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            (CAST(groups.avg_min AS numeric) = '-Infinity' OR CAST(groups.avg_max AS numeric) >= 'Infinity') IS TRUE
            AND NOT groups.settled
          )
          THEN CASE
            WHEN groups.avg_count_lo = groups.avg_count_hi THEN CAST(groups.avg_lo AS numeric) / groups.avg_count_hi
            ELSE (
              WITH RECURSIVE search (round, dividend, divisor) AS (
                (
                  SELECT 0, low, facts
                  FROM unnest(
                    groups.avg_bundle, groups.avg_world, groups.avg_share, groups.avg_required, groups.avg_facts,
                    groups.avg_low, groups.avg_high
                  ) AS item (bundle, world, share, required, facts, low, high)
                  ORDER BY low / facts DESC NULLS LAST
                  LIMIT 1
                )
                UNION ALL
                SELECT search.round + 1, next.dividend, next.divisor
                FROM (SELECT * FROM search LIMIT 1) AS search -- a round has one row; the planner would expect ten
                CROSS JOIN LATERAL (
                  SELECT
                    sum(bundles.dividend)
                      FILTER (WHERE bundles.required
                      OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                        < '0') AS dividend,
                    sum(bundles.divisor)
                      FILTER (WHERE bundles.required
                      OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                        < '0') AS divisor
                  FROM (
                    SELECT DISTINCT ON (bundle) worlds.dividend, worlds.divisor,
                      sum(share) OVER (PARTITION BY bundle) + min(share) OVER (PARTITION BY bundle) / 2 > 1 AS required
                    FROM (
                      SELECT bundle, min(share) AS share,
                        sum(items.dividend)
                          FILTER (WHERE items.required
                          OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                            < '0') AS dividend,
                        sum(items.divisor)
                          FILTER (WHERE items.required
                          OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                            < '0') AS divisor
                      FROM (
                        SELECT bundle, world, share, required, low AS dividend, facts AS divisor
                        FROM unnest(
                          groups.avg_bundle, groups.avg_world, groups.avg_share, groups.avg_required, groups.avg_facts,
                          groups.avg_low, groups.avg_high
                        ) AS item (bundle, world, share, required, facts, low, high)
                      ) AS items
                      GROUP BY bundle, world
                    ) AS worlds
                    ORDER BY bundle, coalesce(worlds.dividend * search.divisor - search.dividend * worlds.divisor, '0')
                  ) AS bundles
                ) AS next
                WHERE next.dividend / next.divisor < search.dividend / search.divisor
              )
              SELECT min(dividend / divisor) FROM search
            )
          END
      END AS lo,
      CASE
        WHEN NOT (
            (CAST(groups.avg_min AS numeric) = '-Infinity' OR CAST(groups.avg_max AS numeric) >= 'Infinity') IS TRUE
            AND NOT groups.settled
          )
          THEN CASE
            WHEN groups.avg_count_lo = groups.avg_count_hi THEN CAST(groups.avg_hi AS numeric) / groups.avg_count_hi
            ELSE (
              WITH RECURSIVE search (round, dividend, divisor) AS (
                (
                  SELECT 0, high, facts
                  FROM unnest(
                    groups.avg_bundle, groups.avg_world, groups.avg_share, groups.avg_required, groups.avg_facts,
                    groups.avg_low, groups.avg_high
                  ) AS item (bundle, world, share, required, facts, low, high)
                  ORDER BY high / facts
                  LIMIT 1
                )
                UNION ALL
                SELECT search.round + 1, next.dividend, next.divisor
                FROM (SELECT * FROM search LIMIT 1) AS search -- a round has one row; the planner would expect ten
                CROSS JOIN LATERAL (
                  SELECT
                    sum(bundles.dividend)
                      FILTER (WHERE bundles.required
                      OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                        > '0') AS dividend,
                    sum(bundles.divisor)
                      FILTER (WHERE bundles.required
                      OR coalesce(bundles.dividend * search.divisor - search.dividend * bundles.divisor, '0')
                        > '0') AS divisor
                  FROM (
                    SELECT DISTINCT ON (bundle) worlds.dividend, worlds.divisor,
                      sum(share) OVER (PARTITION BY bundle) + min(share) OVER (PARTITION BY bundle) / 2 > 1 AS required
                    FROM (
                      SELECT bundle, min(share) AS share,
                        sum(items.dividend)
                          FILTER (WHERE items.required
                          OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                            > '0') AS dividend,
                        sum(items.divisor)
                          FILTER (WHERE items.required
                          OR coalesce(items.dividend * search.divisor - search.dividend * items.divisor, '0')
                            > '0') AS divisor
                      FROM (
                        SELECT bundle, world, share, required, high AS dividend, facts AS divisor
                        FROM unnest(
                          groups.avg_bundle, groups.avg_world, groups.avg_share, groups.avg_required, groups.avg_facts,
                          groups.avg_low, groups.avg_high
                        ) AS item (bundle, world, share, required, facts, low, high)
                      ) AS items
                      GROUP BY bundle, world
                    ) AS worlds
                    ORDER BY bundle,
                      coalesce(worlds.dividend * search.divisor - search.dividend * worlds.divisor, '0') DESC
                  ) AS bundles
                ) AS next
                WHERE next.dividend / next.divisor > search.dividend / search.divisor
              )
              SELECT max(dividend / divisor) FROM search
            )
          END
      END AS hi,
      (CAST(groups.avg_min AS numeric) = '-Infinity' OR CAST(groups.avg_max AS numeric) >= 'Infinity') IS TRUE
        AND NOT groups.settled AS unknown,
      groups.avg_not_null OR (groups.avg_full IS TRUE AND NOT groups.present) AS not_null,
      NOT groups.avg_not_null AS gap, groups.independent AS tight
    OFFSET 0
  ) AS range_1 ON true
)
SELECT input.region, CASE WHEN input.avg_not_null THEN input.avg_lo END AS avg_glb,
  CASE WHEN input.avg_not_null THEN input.avg_hi END AS avg_lub,
  CASE
    WHEN input.avg_not_null THEN input.avg_tight OR (input.avg_lo = input.avg_hi) IS TRUE
    ELSE input.avg_gap AND NOT input.avg_unknown
  END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366'),
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'region', 'text')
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
