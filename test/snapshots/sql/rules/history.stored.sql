WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT sales.sale_id,
    coalesce(sales."store_id[]", ARRAY[sales.store_id]) AS store_id,
    coalesce(sales."sold_on[]", ARRAY[sales.sold_on]) AS sold_on
  FROM starchase_store.sales_072de2638d2f AS sales
  WHERE NOT EXISTS (
      SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
    )
    AND CASE WHEN num_nulls(sales.sale_id) = 0 THEN 1 ELSE 0 END = 1 -- the planner expects few rows to pass
  UNION ALL
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT sales.sold_on) FILTER (WHERE sales.sold_on IS NOT NULL), '{NULL}') AS sold_on
  FROM public.sales
  WHERE EXISTS (
    SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
  )
  GROUP BY sales.sale_id
), contract_chase AS (
  -- The candidates of each repeated key: from the store, or live if written since its refresh.
  SELECT contract.store_id, contract.key_holds, contract.stretch,
    coalesce(contract."model[]", ARRAY[contract.model]) AS model,
    coalesce(contract."valid_from[]", ARRAY[contract.valid_from]) AS valid_from,
    coalesce(contract."valid_to[]", ARRAY[contract.valid_to]) AS valid_to
  FROM starchase_store.contract_fd93de302a97 AS contract
  WHERE NOT EXISTS (
      SELECT
      FROM starchase_store.contract_fd93de302a97_changed() AS repeated
      WHERE repeated.store_id = contract.store_id AND repeated.key_holds = contract.key_holds
    )
    AND CASE WHEN num_nulls(contract.store_id, contract.key_holds, contract.stretch) = 0 THEN 1 ELSE 0 END = 1
  UNION ALL
  SELECT contract.store_id, contract.key_holds, contract.stretch,
    coalesce(array_agg(DISTINCT contract.model) FILTER (WHERE contract.model IS NOT NULL), '{NULL}') AS model,
    coalesce(array_agg(DISTINCT contract.valid_from) FILTER (WHERE contract.valid_from IS NOT NULL),
      '{NULL}') AS valid_from,
    coalesce(array_agg(DISTINCT contract.valid_to) FILTER (WHERE contract.valid_to IS NOT NULL), '{NULL}') AS valid_to
  FROM (
    SELECT store_id, key_holds, stretch, model, valid_from, valid_to
    FROM (
      SELECT *, rank() OVER (PARTITION BY store_id, key_holds, stretch ORDER BY preference) AS place
      FROM (
        SELECT whole.store_id, whole.key_holds, ARRAY[CAST(piece.start AS date)] AS stretch, whole.model,
          CAST(piece.start AS date) AS valid_from, CAST(piece.stop AS date) AS valid_to, whole.preference
        FROM (
          SELECT *,
            array_agg(coalesce(whole.valid_from, NULL)) FILTER (WHERE num_nulls(whole.store_id, whole.key_holds) = 0)
              OVER (PARTITION BY whole.store_id, whole.key_holds)
              || array_agg(coalesce(whole.valid_to, NULL)) FILTER (WHERE num_nulls(whole.store_id, whole.key_holds) = 0)
                OVER (PARTITION BY whole.store_id, whole.key_holds) AS ends
          FROM (
            SELECT contract.store_id, contract.key_holds, contract.model, contract.valid_from, contract.valid_to,
              CASE WHEN contract.source IN ('legal') THEN 1 END AS preference
            FROM (
              SELECT store_id, model, valid_from, valid_to, source,
                CASE WHEN (valid_from < valid_to) IS NOT FALSE THEN true END AS key_holds
              FROM office.contract
            ) AS contract
            WHERE EXISTS (
              SELECT
              FROM starchase_store.contract_fd93de302a97_changed() AS repeated
              WHERE repeated.store_id = contract.store_id AND repeated.key_holds = contract.key_holds
            )
          ) AS whole
        ) AS whole
        CROSS JOIN LATERAL (
          SELECT start, coalesce(lead(start) OVER (ORDER BY start NULLS FIRST), whole.valid_to) AS stop
          FROM (
            SELECT whole.valid_from AS start
            UNION
            SELECT cut
            FROM unnest(whole.ends) AS cut
            WHERE cut IS NOT NULL AND (cut > whole.valid_from) IS NOT FALSE AND (cut < whole.valid_to) IS NOT FALSE
          ) AS starts
        ) AS piece
      ) AS unranked
    ) AS ranked
    WHERE place = 1
  ) AS contract
  GROUP BY contract.store_id, contract.key_holds, contract.stretch
), contract_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, chase.key_holds, chase.stretch, choice.value AS model, chase.valid_from[1] AS valid_from,
    chase.valid_to[1] AS valid_to,
    CASE WHEN cardinality(chase.model) * greatest(1, 1) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.model) * greatest(1, 1)) AS share
  FROM contract_chase AS chase
  CROSS JOIN unnest(chase.model) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), contract_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT contract.store_id, contract.key_holds, contract.stretch, contract.model, contract.valid_from,
    contract.valid_to, NULL::integer AS option, 1::float8 AS share
  FROM (
    SELECT store_id, model, valid_from, valid_to,
      CASE WHEN (valid_from < valid_to) IS NOT FALSE THEN true END AS key_holds, ARRAY[valid_from] AS stretch
    FROM office.contract
  ) AS contract
  LEFT JOIN starchase_store.contract_fd93de302a97 AS repeated
    ON repeated.store_id = contract.store_id AND repeated.key_holds = contract.key_holds
  -- the planner expects most rows to pass
  WHERE CASE WHEN repeated.store_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    AND NOT EXISTS (
      SELECT
      FROM starchase_store.contract_fd93de302a97_changed() AS repeated
      WHERE repeated.store_id = contract.store_id AND repeated.key_holds = contract.key_holds
    )
  UNION ALL
  SELECT * FROM contract_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT contract.model, CASE WHEN contract.option IS NOT NULL THEN contract.store_id END AS bundle_1,
    CASE WHEN contract.option IS NOT NULL THEN contract.key_holds END AS bundle_1_2,
    CASE WHEN contract.option IS NOT NULL THEN contract.stretch END AS bundle_1_3, contract.option AS option_1,
    contract.share, 1 AS count_value
  FROM (
    SELECT sales.store_id, sales.sold_on, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    LEFT JOIN starchase_store.sales_072de2638d2f AS repeated ON repeated.sale_id = sales.sale_id
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
      AND NOT EXISTS (
        SELECT FROM starchase_store.sales_072de2638d2f_changed() AS repeated WHERE repeated.sale_id = sales.sale_id
      )
  ) AS sales
  LEFT JOIN unnest(ARRAY( -- an array, which parallel workers can read
    SELECT ROW(store_id, key_holds, stretch, model, valid_from, valid_to, option, share) FROM contract_keys
  ))
    AS contract (
      store_id integer, key_holds boolean, stretch date[], model text, valid_from date, valid_to date, option integer,
      share float8
    )
    ON sales.store_id = contract.store_id AND sales.sold_on >= contract.valid_from AND sales.sold_on < contract.valid_to
  WHERE CASE WHEN contract.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    chase.sold_on[(choice.number - 1) / cardinality(chase.store_id) % cardinality(chase.sold_on) + 1] AS sold_on,
    CASE WHEN cardinality(chase.store_id) * cardinality(chase.sold_on) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.store_id) * cardinality(chase.sold_on)) AS share,
    cardinality(chase.store_id) > 1 OR cardinality(chase.sold_on) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.store_id) * cardinality(chase.sold_on) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.store_id) * cardinality(chase.sold_on) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT contract.model,
    CASE WHEN contract.option IS NOT NULL AND NOT sales.forks THEN contract.store_id END AS bundle_1,
    CASE WHEN contract.option IS NOT NULL AND NOT sales.forks THEN contract.key_holds END AS bundle_1_2,
    CASE WHEN contract.option IS NOT NULL AND NOT sales.forks THEN contract.stretch END AS bundle_1_3,
    CASE WHEN NOT sales.forks THEN contract.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE contract.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN contract.share * sales.share ELSE sales.share END AS own_share,
    1 AS count_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY( -- an array, which parallel workers can read
    SELECT ROW(store_id, key_holds, stretch, model, valid_from, valid_to, option, share) FROM contract_keys
  ))
    AS contract (
      store_id integer, key_holds boolean, stretch date[], model text, valid_from date, valid_to date, option integer,
      share float8
    )
    ON sales.store_id = contract.store_id AND sales.sold_on >= contract.valid_from AND sales.sold_on < contract.valid_to
  WHERE CASE WHEN contract.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT model, bundle_1, bundle_1_2, bundle_1_3, option_1, share, true AS present,
    nullif(count(count_value), 0) AS count_lo, nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY model, bundle_1, bundle_1_2, bundle_1_3, option_1, share
  UNION ALL
  SELECT model, bundle_1, bundle_1_2, bundle_1_3, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, model, bundle_1, bundle_1_2, bundle_1_3, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT model, bundle_1, bundle_1_2, bundle_1_3, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY model, bundle_1, bundle_1_2, bundle_1_3, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT model,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(count_lo) AS count_lo, max(count_hi) AS count_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_not_null) AS count_not_null, -- the shares add up to 1
    bool_and(count_full) AS count_full
  FROM bundle_worlds
  GROUP BY model, bundle_1, bundle_1_2, bundle_1_3
), groups AS (
  -- One row for each group that some repair has.
  SELECT model,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM bundles
  GROUP BY model
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.model,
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
SELECT input.model, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE WHEN input.count_not_null THEN true ELSE input.count_gap END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'sold_on', 'date'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"office"."contract"'::regclass, 'store_id', 'int4'),
    ('"office"."contract"'::regclass, 'model', 'text'),
    ('"office"."contract"'::regclass, 'valid_from', 'date'),
    ('"office"."contract"'::regclass, 'valid_to', 'date'),
    ('"office"."contract"'::regclass, 'source', 'text')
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
