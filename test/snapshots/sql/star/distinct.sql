WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.city
  FROM (
    SELECT store.city
    FROM public.store
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = store.store_id
    )
  ) AS store
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city, 1::float8 / cardinality(chase.city) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city, store.store_id AS fact_1, store.share AS own_share FROM store_options AS store
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, true AS present FROM single_facts GROUP BY city
  UNION ALL
  SELECT city, sum(own_share) + min(own_share) / 2 > 1 FROM fact_worlds GROUP BY fact_1, city -- the shares add up to 1
), groups AS (
  -- One row for each group that some repair has.
  SELECT city, coalesce(bool_or(present), false) AS present FROM pieces GROUP BY city
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city, groups.present AS certain FROM groups
)
SELECT input.city
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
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
