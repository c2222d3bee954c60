WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, 1::float8 / 1 AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[1])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT store.store_id, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT store.store_id
    FROM public.store
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = store.store_id
    )
  ) AS store
  UNION ALL
  SELECT value_1 AS store_id,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT store.store_id AS value_1,
      dense_rank() OVER (ORDER BY store.store_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY store.store_id) = 1
          THEN CASE
            WHEN sum(store.share) OVER (PARTITION BY store.store_id) -- the shares add up to 1
                + min(store.share) OVER (PARTITION BY store.store_id) / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY store.store_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM store_options AS store
  ) AS worlds
), sales_2_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_2_chase AS (
  -- The candidates of each repeated key.
  SELECT sales_2.sale_id,
    coalesce(array_agg(DISTINCT sales_2.store_id) FILTER (WHERE sales_2.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT sales_2.amount) FILTER (WHERE sales_2.amount IS NOT NULL), '{NULL}') AS amount
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_2_repeated)) AS repeated (sale_id integer)
  JOIN public.sales AS sales_2 ON repeated.sale_id = sales_2.sale_id
  GROUP BY sales_2.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales_2.store_id, sales_2.amount AS max_value
  FROM (
    SELECT sales_2.store_id, sales_2.amount
    FROM public.sales AS sales_2
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_2_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales_2.sale_id
    )
  ) AS sales_2
), sales_2_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share
  FROM sales_2_chase AS chase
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
  SELECT sales_2.store_id, sales_2.sale_id AS fact_1, sales_2.share AS own_share, sales_2.amount AS max_value
  FROM sales_2_options AS sales_2
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present, max(max_value) AS max_lo, max(max_value) AS max_hi,
    max(max_value) IS DISTINCT FROM NULL AS max_not_null, max(max_value) IS DISTINCT FROM NULL AS max_full
  FROM single_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(max_value), max(max_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(max_value) = count(*), -- the shares add up to 1
    count(max_value) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(max(max_lo) FILTER (WHERE max_not_null), min(max_lo)) AS max_lo,
    max(max_hi) AS max_hi,
    coalesce(bool_or(max_not_null), false) AS max_not_null,
    bool_or(max_not_null) OR bool_and(max_full) AS max_full
  FROM pieces
  GROUP BY store_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.store_id, groups.max_lo, groups.max_hi,
    (groups.max_not_null OR (groups.max_full IS TRUE AND NOT groups.present))
      AND groups.max_lo IS DISTINCT FROM NULL AS max_not_null,
    NOT groups.max_not_null OR NOT (groups.max_lo IS DISTINCT FROM NULL) AS max_gap,
    groups.independent OR groups.max_not_null AS max_tight, groups.present AS certain
  FROM groups
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.store_id, input.share, row_number() OVER () AS own,
    coalesce(input.row_id, CAST(row_number() OVER () AS text)) COLLATE "C" AS own_id
  FROM store_possible AS input
), numbered_2 AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.store_id, input.max_lo, input.max_hi, input.max_not_null, input.max_gap, input.max_tight, input.certain,
    CAST(row_number() OVER () AS text) COLLATE "C" AS partner_id
  FROM ranges AS input
), matches AS (
  -- The pairs that may match, numbered for each left row.
  SELECT input.store_id, other.max_lo, other.max_hi, other.max_not_null, other.max_gap, other.max_tight, input.share,
    input.own, input.own_id, CASE WHEN other.certain THEN 1 ELSE 0.5 END AS weight,
    dense_rank() OVER (PARTITION BY input.own ORDER BY other.partner_id) AS slot,
    row_number() OVER (PARTITION BY input.own ORDER BY other.partner_id) AS place,
    sum(CASE WHEN other.certain THEN 1 ELSE 0.5 END) OVER (PARTITION BY input.own, other.partner_id) AS covered
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM numbered_2 OFFSET 0) AS other
    ON input.found = other.found AND other.store_id = input.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN num_nulls(input.found, other.found) = 0 THEN true END IS NOT NULL
), matches_2 AS (
  -- The same, with what is known of all the matches of a left row.
  SELECT input.store_id, input.max_lo, input.max_hi, input.max_not_null, input.max_gap, input.max_tight, input.share,
    input.own, input.own_id, input.place,
    min(input.slot) FILTER (WHERE input.covered = 1) OVER (PARTITION BY input.own) AS first_sure,
    max(input.slot) FILTER (WHERE input.covered = 1) OVER (PARTITION BY input.own) AS last_sure,
    sum(input.weight) FILTER (WHERE input.slot = 1) OVER (PARTITION BY input.own) AS first_share,
    max(input.slot) OVER (PARTITION BY input.own) AS slots,
    count(*) OVER (PARTITION BY input.own) AS places
  FROM matches AS input
), first_matches AS (
  -- One of those for each left row.
  SELECT input.own, input.first_sure FROM matches_2 AS input WHERE input.place = 1
), joined AS (
  -- The pairs that may match, and as their alternative the rows that may have no match.
  SELECT input.store_id, input.max_lo, input.max_hi, input.max_not_null, input.max_gap, input.max_tight,
    CASE
      WHEN input.share
          * CASE WHEN input.place = 1 THEN 1 - (input.places + num_nulls(input.first_sure) - 1) * 1e-9 ELSE 1e-9 END < 1
        THEN concat('(', input.own_id, ',', 1, ')') COLLATE "C"
    END AS row_id,
    CAST(input.share
      * CASE
        WHEN input.place = 1 THEN 1 - (input.places + num_nulls(input.first_sure) - 1) * 1e-9
        ELSE 1e-9
      END AS numeric) AS share
  FROM matches_2 AS input
  WHERE CASE
    WHEN (input.first_sure < input.last_sure) IS TRUE THEN (SELECT true FROM generate_series(0, input.places))
    ELSE true
  END
  UNION ALL
  SELECT input.store_id, CAST(NULL AS numeric) AS max_lo, CAST(NULL AS numeric) AS max_hi,
    CAST(NULL AS numeric) IS DISTINCT FROM NULL AS max_not_null,
    NOT (CAST(NULL AS numeric) IS DISTINCT FROM NULL) AS max_gap,
    true AS max_tight,
    CASE
      WHEN input.share * CASE WHEN other.found = 1 THEN 1e-9 ELSE 1 END < 1
        THEN concat('(', input.own_id, ',', 1, ')') COLLATE "C"
    END AS row_id,
    CAST(input.share * CASE WHEN other.found = 1 THEN 1e-9 ELSE 1 END AS numeric) AS share
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM first_matches OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL AND other.first_sure IS NULL
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.store_id, input.max_lo, input.max_hi, input.max_not_null, input.max_gap, input.max_tight, input.share
  FROM joined AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT input.store_id, min(input.max_lo) AS max_lo, max(input.max_hi) AS max_hi,
    bool_and(input.max_not_null) AND min(input.max_lo) IS DISTINCT FROM NULL AS max_not_null,
    NOT (min(input.max_lo) IS DISTINCT FROM NULL) AS max_gap, false AS max_tight,
    CAST(sum(input.share) AS numeric) AS share
  FROM joined AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id, input.store_id
)
SELECT input.store_id, CASE WHEN input.max_not_null THEN input.max_lo END AS best_glb,
  CASE WHEN input.max_not_null THEN input.max_hi END AS best_lub,
  CASE
    WHEN input.max_not_null THEN input.max_tight OR (input.max_lo = input.max_hi) IS TRUE
    ELSE input.max_gap
  END AS tight
FROM merged AS input
WHERE input.share = 1
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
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
'"[starchase: rows left out as doubtful: %s. Set answers to possible to see them. A row that is in every repair may be missing too, if that could not be shown.]"',
            count(*))) IS NULL
        ELSE true
      END
    FROM merged AS input
    WHERE NOT (input.share = 1)
  )
