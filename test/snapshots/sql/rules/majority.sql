WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), flight_repeated AS (
  -- The keys that have several rows.
  SELECT flight.code FROM ruled.flight GROUP BY flight.code HAVING count(*) > 1 ORDER BY flight.code
), flight_chase AS (
  -- The candidates of each repeated key.
  SELECT flight.code,
    coalesce(array_agg(DISTINCT flight.delay) FILTER (WHERE flight.delay IS NOT NULL), '{NULL}') AS delay
  FROM (
    SELECT code, CASE WHEN votes = most_votes THEN delay END AS delay
    FROM (
      SELECT *, max(votes) FILTER (WHERE delay IS DISTINCT FROM NULL) OVER (PARTITION BY code) AS most_votes
      FROM (
        SELECT *, count(*) OVER (PARTITION BY code, delay) AS votes
        FROM (
          SELECT flight.code, flight.delay
          -- an array, which parallel workers can read
          FROM unnest(ARRAY(SELECT ROW(code) FROM flight_repeated)) AS repeated (code text)
          JOIN ruled.flight ON repeated.code = flight.code
        ) AS uncounted
      ) AS counted
    ) AS voted
  ) AS flight
  GROUP BY flight.code
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT flight.delay AS max_value
  FROM (
    SELECT flight.delay
    FROM ruled.flight
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(code) FROM flight_repeated)) AS repeated (code text)
      WHERE repeated.code = flight.code
    )
  ) AS flight
), flight_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.code, choice.value AS delay, 1::float8 / cardinality(chase.delay) AS share
  FROM flight_chase AS chase
  CROSS JOIN unnest(chase.delay) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT flight.code AS fact_1, flight.share AS own_share, flight.delay AS max_value FROM flight_options AS flight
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
  SELECT true AS present, true AS independent,
    coalesce(max(max_lo) FILTER (WHERE max_not_null), min(max_lo)) AS max_lo,
    max(max_hi) AS max_hi,
    coalesce(bool_or(max_not_null), false) AS max_not_null,
    bool_or(max_not_null) OR bool_and(max_full) AS max_full
  FROM pieces
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.max_lo, groups.max_hi,
    (groups.max_not_null OR (groups.max_full IS TRUE AND NOT groups.present))
      AND groups.max_lo IS DISTINCT FROM NULL AS max_not_null,
    NOT groups.max_not_null OR NOT (groups.max_lo IS DISTINCT FROM NULL) AS max_gap,
    groups.independent OR groups.max_not_null AS max_tight
  FROM groups
)
SELECT CASE WHEN input.max_not_null THEN input.max_lo END AS max_glb,
  CASE WHEN input.max_not_null THEN input.max_hi END AS max_lub,
  CASE
    WHEN input.max_not_null THEN input.max_tight OR (input.max_lo = input.max_hi) IS TRUE
    ELSE input.max_gap
  END AS tight
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"ruled"."flight"'::regclass, 'code', 'text'),
    ('"ruled"."flight"'::regclass, 'delay', 'int4')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
