SELECT value_1 AS store_id, value_2 AS revenue, glb_2 AS revenue_glb, lub_2 AS revenue_lub, tight IS TRUE AS tight,
  certain IS TRUE AS certain
FROM (
  SELECT *
  FROM (
    SELECT *, row_number() OVER () AS place
    FROM (
SELECT store_id, sum(amount) AS revenue, store_id AS starchase_row_1 FROM (
  SELECT *
  FROM (
    WITH repeated AS MATERIALIZED (SELECT raw.sale_id FROM public.sales AS raw GROUP BY raw.sale_id HAVING count(*) > 1)
    SELECT raw.sale_id, raw.store_id, raw.amount
    FROM public.sales AS raw
    -- an array, which parallel workers can read
    LEFT JOIN unnest(ARRAY(SELECT ROW(sale_id) FROM repeated)) AS repeated (sale_id integer)
      ON repeated.sale_id = raw.sale_id
    -- the planner expects most rows to pass
    WHERE CASE WHEN repeated.sale_id IS NOT DISTINCT FROM NULL THEN true END IS NOT NULL
    UNION ALL
    SELECT raw.sale_id, mode() WITHIN GROUP (ORDER BY raw.store_id) AS store_id,
      CAST(mode() WITHIN GROUP (ORDER BY raw.amount) AS numeric(10,2)) AS amount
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
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
) AS sales GROUP BY store_id ORDER BY revenue DESC
      
    ) AS query (value_1, value_2, value_3)
  ) AS chosen
  FULL JOIN (
    SELECT ARRAY[CAST(value_1 AS integer)] AS match_1, ARRAY[CAST(value_3 AS integer)] AS match_3,
      CASE
        WHEN bool_and(tight OR glb_2 IS DISTINCT FROM NULL) THEN percentile_disc(0) WITHIN GROUP (ORDER BY glb_2)
      END AS glb_2,
      CASE
        WHEN bool_and(tight OR lub_2 IS DISTINCT FROM NULL) THEN percentile_disc(1) WITHIN GROUP (ORDER BY lub_2)
      END AS lub_2,
      bool_and(tight) AND min(ROW(glb_2, lub_2)::text COLLATE "C") = max(ROW(glb_2, lub_2)::text COLLATE "C") AS tight,
      bool_and(certain) AS certain
    FROM (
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
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.store_id, sales.amount AS revenue_value
  FROM (
    SELECT sales.store_id, sales.amount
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
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share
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
  SELECT sales.store_id, sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS revenue_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT store_id, true AS present, sum(revenue_value) AS revenue_lo, sum(revenue_value) AS revenue_hi,
    sum(revenue_value) IS DISTINCT FROM NULL AS revenue_not_null, sum(revenue_value) AS revenue_min,
    sum(revenue_value) AS revenue_max
  FROM single_facts
  GROUP BY store_id
  UNION ALL
  SELECT store_id,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(revenue_value), max(revenue_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(revenue_value) = count(*), -- the shares add up to 1
    min(revenue_value), max(revenue_value)
  FROM fact_worlds
  GROUP BY fact_1, store_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT store_id,
    coalesce(bool_or(present), false) AS present,
    true AS independent,
    coalesce(sum(revenue_lo) FILTER (WHERE revenue_not_null OR revenue_lo < '0'), min(revenue_lo)) AS revenue_lo,
    coalesce(sum(revenue_hi) FILTER (WHERE revenue_not_null OR revenue_hi > '0'), max(revenue_hi)) AS revenue_hi,
    coalesce(bool_or(revenue_not_null), false) AS revenue_not_null,
    min(revenue_min) AS revenue_min, max(revenue_max) AS revenue_max
  FROM pieces
  GROUP BY store_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.store_id,
    CASE
      WHEN groups.revenue_not_null THEN CAST(groups.revenue_lo AS numeric)
      ELSE least(CAST(groups.revenue_lo AS numeric), '0')
    END AS revenue_or_0_lo,
    CASE
      WHEN groups.revenue_not_null THEN CAST(groups.revenue_hi AS numeric)
      ELSE greatest(CAST(groups.revenue_hi AS numeric), '0')
    END AS revenue_or_0_hi,
    CASE
      WHEN groups.revenue_not_null THEN CAST(groups.revenue_lo AS numeric)
      ELSE least(CAST(groups.revenue_lo AS numeric), '0')
    END IS DISTINCT FROM NULL AS revenue_or_0_not_null,
    groups.independent
      OR (CAST(groups.revenue_min AS numeric) >= '0') IS TRUE
      OR (CAST(groups.revenue_max AS numeric) <= '0') IS TRUE AS revenue_or_0_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.store_id, input.revenue_or_0_lo AS revenue_glb, input.revenue_or_0_hi AS revenue_lub,
  input.store_id AS starchase_row_1,
  NOT (input.revenue_or_0_lo IS DISTINCT FROM NULL)
    OR (
      input.revenue_or_0_not_null
      AND (input.revenue_or_0_tight OR (input.revenue_or_0_lo = input.revenue_or_0_hi) IS TRUE)
    ) AS tight,
  input.certain
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
      
    ) AS possible (value_1, glb_2, lub_2, value_3, tight, certain)
    GROUP BY 1, 2
  -- Postgres never nests its loops for a FULL JOIN
  ) AS ranges ON ARRAY[CAST(value_1 AS integer)] = match_1 AND ARRAY[CAST(value_3 AS integer)] = match_3
  WHERE num_nulls(place) = 0
) AS starchase_chosen
ORDER BY starchase_chosen.place
