WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), s_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), s_chase AS (
  -- The candidates of each repeated key.
  SELECT s.store_id, coalesce(array_agg(DISTINCT s.name) FILTER (WHERE s.name IS NOT NULL), '{NULL}') AS name
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM s_repeated)) AS repeated (store_id integer)
  JOIN public.store AS s ON repeated.store_id = s.store_id
  GROUP BY s.store_id
), s_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS name, 1::float8 / cardinality(chase.name) AS share
  FROM s_chase AS chase
  CROSS JOIN unnest(chase.name) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), s_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT s.store_id, s.name, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT s.store_id, s.name
    FROM public.store AS s
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(store_id) FROM s_repeated)) AS repeated (store_id integer)
      WHERE repeated.store_id = s.store_id
    )
  ) AS s
  UNION ALL
  SELECT value_1 AS store_id, value_2 AS name,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT s.store_id AS value_1, s.name AS value_2,
      dense_rank() OVER (ORDER BY s.store_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY s.store_id) = 1
          THEN CASE
            -- the shares add up to 1
            WHEN sum(s.share) OVER (PARTITION BY s.store_id) + min(s.share) OVER (PARTITION BY s.store_id) / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY s.store_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM s_options AS s
  ) AS worlds
), p_repeated AS (
  -- The keys that have several rows.
  SELECT product.product_id
  FROM public.product
  GROUP BY product.product_id
  HAVING count(*) > 1
  ORDER BY product.product_id
), p_chase AS (
  -- The candidates of each repeated key.
  SELECT p.product_id, coalesce(array_agg(DISTINCT p.name) FILTER (WHERE p.name IS NOT NULL), '{NULL}') AS name
  FROM unnest(ARRAY(SELECT ROW(product_id) FROM p_repeated)) AS repeated (product_id integer)
  JOIN public.product AS p ON repeated.product_id = p.product_id
  GROUP BY p.product_id
), p_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.product_id, choice.value AS name, 1::float8 / cardinality(chase.name) AS share
  FROM p_chase AS chase
  CROSS JOIN unnest(chase.name) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), p_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT p.product_id, p.name, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT p.product_id, p.name
    FROM public.product AS p
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(product_id) FROM p_repeated)) AS repeated (product_id integer)
      WHERE repeated.product_id = p.product_id
    )
  ) AS p
  UNION ALL
  SELECT value_1 AS product_id, value_2 AS name,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT p.product_id AS value_1, p.name AS value_2,
      dense_rank() OVER (ORDER BY p.product_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY p.product_id) = 1
          THEN CASE
            WHEN sum(p.share) OVER (PARTITION BY p.product_id) + min(p.share) OVER (PARTITION BY p.product_id) / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY p.product_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM p_options AS p
  ) AS worlds
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.store_id, input.name, input.share, row_number() OVER () AS own,
    coalesce(input.row_id, CAST(row_number() OVER () AS text)) COLLATE "C" AS own_id
  FROM s_possible AS input
), numbered_2 AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.product_id, input.name, input.share,
    coalesce(input.row_id, CAST(row_number() OVER () AS text)) COLLATE "C" AS partner_id
  FROM p_possible AS input
), matches AS (
  -- The pairs that may match, numbered for each left row.
  SELECT input.store_id, other.product_id, input.share, input.own, input.own_id, other.share AS weight,
    dense_rank() OVER (PARTITION BY input.own ORDER BY other.partner_id) AS slot,
    row_number() OVER (PARTITION BY input.own ORDER BY other.partner_id) AS place,
    sum(other.share) OVER (PARTITION BY input.own, other.partner_id) AS covered
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM numbered_2 OFFSET 0) AS other ON input.found = other.found
  WHERE CASE -- the planner expects most rows to pass
    WHEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN (other.name < input.name) IS TRUE ELSE false END
      THEN true
  END IS NOT NULL
), matches_2 AS (
  -- The same, with what is known of all the matches of a left row.
  SELECT input.store_id, input.product_id, input.share, input.own, input.own_id, input.weight, input.slot, input.place,
    min(input.slot) FILTER (WHERE input.covered = 1) OVER (PARTITION BY input.own) AS first_sure,
    max(input.slot) FILTER (WHERE input.covered = 1) OVER (PARTITION BY input.own) AS last_sure,
    sum(input.weight) FILTER (WHERE input.slot = 1) OVER (PARTITION BY input.own) AS first_share,
    max(input.slot) OVER (PARTITION BY input.own) AS slots,
    count(*) OVER (PARTITION BY input.own) AS places
  FROM matches AS input
), first_matches AS (
  -- One of those for each left row.
  SELECT input.own, input.first_sure, input.first_share, input.slots FROM matches_2 AS input WHERE input.place = 1
), joined AS (
  -- The pairs that may match, and as their alternative the rows that may have no match.
  SELECT input.store_id, input.product_id,
    CASE
      WHEN input.share * input.weight < 1 THEN concat('(', input.own_id, ',', input.slot, ')') COLLATE "C"
    END AS row_id,
    CAST(input.share * input.weight AS numeric) AS share
  FROM matches_2 AS input
  UNION ALL
  SELECT input.store_id, CAST(NULL AS integer) AS product_id,
    CASE
      WHEN input.share * coalesce((1 - other.first_share) * CASE WHEN other.slots > 1 THEN 0.5 ELSE 1 END, 1) < 1
        THEN concat('(', input.own_id, ',', 1, ')') COLLATE "C"
    END AS row_id,
    CAST(input.share
      * coalesce((1 - other.first_share) * CASE WHEN other.slots > 1 THEN 0.5 ELSE 1 END, 1) AS numeric) AS share
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM first_matches OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL AND other.first_sure IS NULL
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT input.store_id, input.product_id AS count, input.row_id, input.share FROM joined AS input
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.store_id, input.count AS count_lo, input.count AS count_hi,
    input.count IS DISTINCT FROM NULL AS count_not_null, true AS count_tight, input.share
  FROM members AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT input.store_id, min(input.count) AS count_lo, max(input.count) AS count_hi,
    bool_and(input.count IS DISTINCT FROM NULL) AND min(input.count) IS DISTINCT FROM NULL AS count_not_null,
    false AS count_tight, CAST(sum(input.share) AS numeric) AS share
  FROM members AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id, input.store_id
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT input.store_id, bool_or(input.share = 1) AS certain,
    count(1) FILTER (WHERE input.share = 1 AND input.count_not_null) AS count_of_group,
    count(1) FILTER (WHERE input.count_lo IS DISTINCT FROM NULL) AS count_of_group_2,
    bool_and(input.count_not_null) AS bool_and_of_group,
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
  GROUP BY input.store_id
), ranges AS (
  -- The range of each aggregate.
  SELECT input.store_id, range_2.lo AS count_or_0_lo, range_2.hi AS count_or_0_hi,
    range_2.lo IS DISTINCT FROM NULL AS count_or_0_not_null, range_2.tight AS count_or_0_tight, input.certain
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN input.bool_and_of_group IS TRUE THEN greatest(input.count_of_group, 1)
        ELSE input.count_of_group
      END AS lo
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT input.count_of_group AS lo, input.count_of_group_2 AS hi,
      input.count_of_group_3 <= 1 AND input.bool_and_of_group_2 IS NOT FALSE AS tight
    OFFSET 0
  ) AS range_2 ON true
)
SELECT input.store_id, input.count_or_0_lo AS count_glb, input.count_or_0_hi AS count_lub,
  NOT (input.count_or_0_lo IS DISTINCT FROM NULL)
    OR (
      input.certain
      AND input.count_or_0_not_null
      AND (input.count_or_0_tight OR (input.count_or_0_lo = input.count_or_0_hi) IS TRUE)
    ) AS tight,
  input.certain
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."store"'::regclass, 'store_id', 'int4'),
    ('"public"."store"'::regclass, 'name', 'text'),
    ('"public"."product"'::regclass, 'product_id', 'int4'),
    ('"public"."product"'::regclass, 'name', 'text')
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
'"[starchase: the parts of this query are bounded one by one, so a row that is not certain may be in no repair, or in all. Such rows: %s.]"',
            count(*))) IS NULL
        ELSE true
      END
    FROM ranges AS input
    WHERE NOT input.certain
  )
