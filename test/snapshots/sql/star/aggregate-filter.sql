WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.quantity) FILTER (WHERE sales.quantity IS NOT NULL), '{NULL}') AS quantity,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT CASE WHEN sales.quantity > 1 THEN 1 END AS several_value, sales.amount > 500 AS large_value
  FROM (
    SELECT sales.quantity, sales.amount
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.quantity[(choice.number - 1) % cardinality(chase.quantity) + 1] AS quantity,
    CAST(chase.amount[(choice.number - 1) % cardinality(chase.amount) + 1] AS numeric(10,2)) AS amount,
    1::float8 / greatest(cardinality(chase.quantity), cardinality(chase.amount)) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[greatest(cardinality(chase.quantity), cardinality(chase.amount))]))
    WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sale_id AS fact_1, sales.share AS own_share, CASE WHEN sales.quantity > 1 THEN 1 END AS several_value,
    sales.amount > 500 AS large_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT nullif(count(several_value), 0) AS several_lo, nullif(count(several_value), 0) AS several_hi,
    nullif(count(several_value), 0) IS DISTINCT FROM NULL AS several_not_null,
    nullif(count(several_value), 0) IS DISTINCT FROM NULL AS several_full,
    bool_or(large_value) AS large_lo, bool_or(large_value) AS large_hi,
    bool_or(large_value) IS DISTINCT FROM NULL AS large_not_null,
    bool_or(large_value) IS DISTINCT FROM NULL AS large_full
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT
    min(nullif(num_nonnulls(several_value), 0)),
    max(nullif(num_nonnulls(several_value), 0)),
    -- the shares add up to 1
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(several_value), 0)) = count(*),
    count(nullif(num_nonnulls(several_value), 0)) = count(*),
    bool_and(large_value), bool_or(large_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(large_value) = count(*), -- the shares add up to 1
    count(large_value) = count(*)
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(several_lo) FILTER (WHERE several_not_null), min(several_lo)) AS several_lo,
    sum(several_hi) AS several_hi,
    coalesce(bool_or(several_not_null), false) AS several_not_null,
    bool_or(several_not_null) OR bool_and(several_full) AS several_full,
    coalesce(bool_or(large_lo) FILTER (WHERE large_not_null), bool_and(large_lo)) AS large_lo,
    bool_or(large_hi) AS large_hi,
    coalesce(bool_or(large_not_null), false) AS large_not_null,
    bool_or(large_not_null) OR bool_and(large_full) AS large_full
  FROM pieces
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT
    CASE
      WHEN groups.several_not_null OR (groups.several_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.several_lo AS bigint)
      ELSE 0
    END AS several_lo,
    CASE
      WHEN groups.several_not_null THEN CAST(groups.several_hi AS bigint)
      ELSE greatest(CAST(groups.several_hi AS bigint), 0)
    END AS several_hi,
    CASE
      WHEN groups.several_not_null OR (groups.several_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.several_lo AS bigint)
      ELSE 0
    END IS DISTINCT FROM NULL AS several_not_null,
    NOT (
      CASE
        WHEN groups.several_not_null OR (groups.several_full IS TRUE AND NOT groups.present)
          THEN CAST(groups.several_lo AS bigint)
        ELSE 0
      END IS DISTINCT FROM NULL
    ) AS several_gap,
    groups.large_lo, groups.large_hi,
    (groups.large_not_null OR (groups.large_full IS TRUE AND NOT groups.present))
      AND groups.large_lo IS DISTINCT FROM NULL AS large_not_null,
    NOT groups.large_not_null OR NOT (groups.large_lo IS DISTINCT FROM NULL) AS large_gap,
    groups.independent OR groups.large_not_null AS large_tight
  FROM groups
)
SELECT CASE WHEN input.several_not_null THEN input.several_lo END AS several_glb,
  CASE WHEN input.several_not_null THEN input.several_hi END AS several_lub,
  CASE WHEN input.large_not_null THEN input.large_lo END AS large_glb,
  CASE WHEN input.large_not_null THEN input.large_hi END AS large_lub,
  CASE WHEN input.several_not_null THEN true ELSE input.several_gap END
    AND CASE
      WHEN input.large_not_null THEN input.large_tight OR (input.large_lo = input.large_hi) IS TRUE
      ELSE input.large_gap
    END AS tight
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
