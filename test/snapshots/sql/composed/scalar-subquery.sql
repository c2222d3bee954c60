WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, CAST(choice.value AS numeric(10,2)) AS amount, 1::float8 / cardinality(chase.amount) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(chase.amount) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), sales_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT sales.amount, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT sales.amount
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  UNION ALL
  SELECT value_1 AS amount,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT sales.amount AS value_1,
      dense_rank() OVER (ORDER BY sales.sale_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY sales.sale_id) = 1
          THEN CASE
            -- the shares add up to 1
            WHEN sum(sales.share) OVER (PARTITION BY sales.sale_id) + min(sales.share) OVER (PARTITION BY sales.sale_id)
                / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY sales.sale_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM sales_options AS sales
  ) AS worlds
), product_2_repeated AS (
  -- The keys that have several rows.
  SELECT product.product_id
  FROM public.product
  GROUP BY product.product_id
  HAVING count(*) > 1
  ORDER BY product.product_id
), product_2_chase AS (
  -- The candidates of each repeated key.
  SELECT product_2.product_id,
    coalesce(array_agg(DISTINCT product_2.list_price) FILTER (WHERE product_2.list_price IS NOT NULL),
      '{NULL}') AS list_price
  FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_2_repeated)) AS repeated (product_id integer)
  JOIN public.product AS product_2 ON repeated.product_id = product_2.product_id
  GROUP BY product_2.product_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT product_2.list_price AS max_value
  FROM (
    SELECT product_2.list_price
    FROM public.product AS product_2
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_2_repeated)) AS repeated (product_id integer)
      WHERE repeated.product_id = product_2.product_id
    )
  ) AS product_2
), product_2_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.product_id, CAST(choice.value AS numeric(8,2)) AS list_price,
    1::float8 / cardinality(chase.list_price) AS share
  FROM product_2_chase AS chase
  CROSS JOIN unnest(chase.list_price) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT product_2.product_id AS fact_1, product_2.share AS own_share, product_2.list_price AS max_value
  FROM product_2_options AS product_2
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT max(max_value) AS max_lo, max(max_value) AS max_hi, max(max_value) IS DISTINCT FROM NULL AS max_not_null,
    max(max_value) IS DISTINCT FROM NULL AS max_full
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT min(max_value), max(max_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(max_value) = count(*), -- the shares add up to 1
    count(max_value) = count(*)
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present,
    coalesce(max(max_lo) FILTER (WHERE max_not_null), min(max_lo)) AS max_lo,
    max(max_hi) AS max_hi,
    coalesce(bool_or(max_not_null), false) AS max_not_null,
    bool_or(max_not_null) OR bool_and(max_full) AS max_full
  FROM pieces
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.max_lo, groups.max_hi,
    (groups.max_not_null OR (groups.max_full IS TRUE AND NOT groups.present))
      AND groups.max_lo IS DISTINCT FROM NULL AS max_not_null
  FROM groups
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.amount, input.share, row_number() OVER () AS own,
    coalesce(input.row_id, CAST(row_number() OVER () AS text)) COLLATE "C" AS own_id
  FROM sales_possible AS input
), numbered_2 AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.max_lo, input.max_hi, input.max_not_null, CAST(row_number() OVER () AS text) COLLATE "C" AS partner_id
  FROM ranges AS input
), matches AS (
  -- The pairs that may match, numbered for each left row.
  SELECT input.amount, other.max_lo, other.max_hi, other.max_not_null, input.share, input.own, input.own_id,
    1 AS weight,
    dense_rank() OVER (PARTITION BY input.own ORDER BY other.partner_id) AS slot,
    row_number() OVER (PARTITION BY input.own ORDER BY other.partner_id) AS place,
    sum(1) OVER (PARTITION BY input.own, other.partner_id) AS covered
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM numbered_2 OFFSET 0) AS other ON input.found = other.found
  -- the planner expects most rows to pass
  WHERE CASE WHEN num_nulls(input.found, other.found) = 0 THEN true END IS NOT NULL
), matches_2 AS (
  -- The same, with what is known of all the matches of a left row.
  SELECT input.amount, input.max_lo, input.max_hi, input.max_not_null, input.share, input.own, input.own_id,
    input.place,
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
  SELECT input.amount, input.max_lo, input.max_hi, input.max_not_null,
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
  SELECT input.amount, CAST(NULL AS numeric) AS max_lo, CAST(NULL AS numeric) AS max_hi,
    CAST(NULL AS numeric) IS DISTINCT FROM NULL AS max_not_null,
    CASE
      WHEN input.share * CASE WHEN other.found = 1 THEN 1e-9 ELSE 1 END < 1
        THEN concat('(', input.own_id, ',', 1, ')') COLLATE "C"
    END AS row_id,
    CAST(input.share * CASE WHEN other.found = 1 THEN 1e-9 ELSE 1 END AS numeric) AS share
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM first_matches OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL AND other.first_sure IS NULL
), kept AS (
  -- The rows that may pass the filter. One stays certain only if it must.
  SELECT input.row_id,
    CAST(input.share
      * CASE
        WHEN input.max_not_null AND input.amount IS DISTINCT FROM NULL AND (input.max_hi < input.amount) IS TRUE THEN 1
        ELSE 0.5
      END AS numeric) AS share
  FROM joined AS input
  WHERE (input.max_lo < input.amount) IS TRUE
  OFFSET 0
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT 1 AS count, input.row_id, input.share FROM kept AS input
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.count AS count_lo, input.count AS count_hi, input.count IS DISTINCT FROM NULL AS count_not_null,
    true AS count_tight, input.share
  FROM members AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT min(input.count) AS count_lo, max(input.count) AS count_hi,
    bool_and(input.count IS DISTINCT FROM NULL) AND min(input.count) IS DISTINCT FROM NULL AS count_not_null,
    false AS count_tight, CAST(sum(input.share) AS numeric) AS share
  FROM members AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT
    count(1) FILTER (WHERE input.share = 1 AND input.count_not_null) AS count_of_group,
    count(1) FILTER (WHERE input.count_lo IS DISTINCT FROM NULL) AS count_of_group_2,
    count(1)
      FILTER (WHERE input.count_lo IS DISTINCT FROM NULL
      AND NOT (
        input.share = 1
        AND (NOT (input.count_lo IS DISTINCT FROM NULL) OR (input.count_not_null AND input.count_lo = input.count_hi))
      )) AS count_of_group_3,
    bool_and(input.share = 1 AND input.count_not_null AND input.count_tight)
      FILTER (WHERE input.count_lo IS DISTINCT FROM NULL
      AND NOT (
        input.share = 1
        AND (NOT (input.count_lo IS DISTINCT FROM NULL) OR (input.count_not_null AND input.count_lo = input.count_hi))
      )) AS bool_and_of_group_2
  FROM merged AS input
), ranges_2 AS (
  -- The range of each aggregate.
  SELECT range_1.lo AS count_lo, range_1.hi AS count_hi, range_1.lo IS DISTINCT FROM NULL AS count_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AS count_gap, range_1.tight AS count_tight
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT input.count_of_group AS lo, input.count_of_group_2 AS hi,
      input.count_of_group_3 <= 1 AND input.bool_and_of_group_2 IS NOT FALSE AS tight
    OFFSET 0
  ) AS range_1 ON true
)
SELECT CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE
    WHEN input.count_not_null THEN input.count_tight OR (input.count_lo = input.count_hi) IS TRUE
    ELSE input.count_gap
  END AS tight
FROM ranges_2 AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366'),
    ('"public"."product"'::regclass, 'product_id', 'int4'),
    ('"public"."product"'::regclass, 'list_price', 'numeric 524294')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
