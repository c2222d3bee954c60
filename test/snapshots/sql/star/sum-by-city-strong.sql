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
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    CASE WHEN cardinality(chase.store_id) * cardinality(part_2.ends) > 1 THEN choice.number::integer END AS option,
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
  SELECT store.city, sales.amount AS revenue_value, sales.serial AS fact_1, store.share * sales.share AS share
  FROM (
    SELECT *, row_number() OVER () AS serial
    FROM (
      SELECT sales.store_id, sales.amount, NULL::integer AS option, 1::float8 AS share
      FROM public.sales
      WHERE NOT EXISTS (
        SELECT
        FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
        WHERE repeated.sale_id = sales.sale_id
      )
    ) AS sales
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
    AND CASE WHEN store.option IS NOT NULL THEN true END IS NOT NULL -- the planner expects most rows to pass
), fact_worlds_2 AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city, sales.amount AS revenue_value, sales.sale_id AS fact_1, store.share * sales.share AS share
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), counted AS (
  -- The facts that count alike in every repair.
  SELECT store.city, sales.amount AS revenue_value
  FROM (
    SELECT sales.store_id, sales.amount, NULL::integer AS option, 1::float8 AS share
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
    AND CASE WHEN NOT (store.option IS NOT NULL) THEN true END IS NOT NULL -- the planner expects most rows to pass
  UNION ALL
  SELECT DISTINCT ON (fact_1, city) city, CASE WHEN revenue_value_agrees THEN revenue_value END
  FROM (
    SELECT *,
      sum(share) OVER (PARTITION BY fact_1, city, revenue_value) -- the shares add up to 1
        + min(share) OVER (PARTITION BY fact_1, city, revenue_value) / 2 > 1 AS revenue_value_agrees
    FROM fact_worlds
  ) AS judged
  WHERE revenue_value_agrees
  UNION ALL
  SELECT DISTINCT ON (fact_1, city) city, CASE WHEN revenue_value_agrees THEN revenue_value END
  FROM (
    SELECT *,
      sum(share) OVER (PARTITION BY fact_1, city, revenue_value) -- the shares add up to 1
        + min(share) OVER (PARTITION BY fact_1, city, revenue_value) / 2 > 1 AS revenue_value_agrees
    FROM fact_worlds_2
  ) AS judged
  WHERE revenue_value_agrees
), groups AS (
  -- The aggregates of each group.
  SELECT city, sum(revenue_value) AS aggregate_1 FROM counted GROUP BY city
)
SELECT input.city, input.aggregate_1 AS revenue
FROM groups AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366'),
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'city', 'text')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
ORDER BY input.city
