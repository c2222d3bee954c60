WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), ticket_repeated AS (
  -- The keys that have several rows.
  SELECT ticket.id FROM ruled.ticket GROUP BY ticket.id HAVING count(*) > 1 ORDER BY ticket.id
), ticket_chase AS (
  -- The candidates of each repeated key.
  SELECT ticket.id,
    coalesce(array_agg(DISTINCT ticket.store_id) FILTER (WHERE ticket.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT ticket.city) FILTER (WHERE ticket.city IS NOT NULL), '{NULL}') AS city,
    coalesce(array_agg(DISTINCT ticket.amount) FILTER (WHERE ticket.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(id) FROM ticket_repeated)) AS repeated (id integer)
  JOIN ruled.ticket ON repeated.id = ticket.id
  GROUP BY ticket.id
), ticket_by_store_id_chase AS MATERIALIZED (
  -- The candidates of each key.
  SELECT ticket_by_store_id.store_id,
    coalesce(array_agg(DISTINCT ticket_by_store_id.city) FILTER (WHERE ticket_by_store_id.city IS NOT NULL),
      '{NULL}') AS city
  FROM ruled.ticket AS ticket_by_store_id
  WHERE ticket_by_store_id.store_id IS DISTINCT FROM NULL
  GROUP BY ticket_by_store_id.store_id
), ticket_by_store_id_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city,
    CASE WHEN cardinality(chase.city) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.city) AS share
  FROM ticket_by_store_id_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT
    CASE WHEN ticket.store_id IS DISTINCT FROM NULL THEN ticket_by_store_id.city ELSE ticket.city END AS city,
    CASE WHEN ticket_by_store_id.option IS NOT NULL THEN ticket_by_store_id.store_id END AS bundle_1,
    ticket_by_store_id.option AS option_1, coalesce(ticket_by_store_id.share, 1) AS share, ticket.amount AS sum_value
  FROM (
    SELECT ticket.store_id, ticket.city, ticket.amount, NULL::integer AS option, 1::float8 AS share
    FROM ruled.ticket
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(id) FROM ticket_repeated)) AS repeated (id integer)
      WHERE repeated.id = ticket.id
    )
  ) AS ticket
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM ticket_by_store_id_options))
    AS ticket_by_store_id (store_id integer, city text, option integer, share float8)
    ON ticket_by_store_id.store_id = ticket.store_id
), ticket_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id,
    part_1.value_1[(choice.number - 1) % part_1.size + 1] AS store_id,
    part_1.value_2[(choice.number - 1) % part_1.size + 1] AS city,
    part_2.ends[(choice.number - 1) / part_1.size % cardinality(part_2.ends) + 1] AS amount,
    CASE WHEN part_1.size * cardinality(part_2.ends) > 1 THEN choice.number::integer END AS option,
    1::float8 / (part_1.size * cardinality(part_2.ends)) AS share,
    part_1.forks
  FROM ticket_chase AS chase
  CROSS JOIN LATERAL (
    SELECT array_agg(value_1) AS value_1, array_agg(value_2) AS value_2, CAST(count(*) AS integer) AS size,
      count(DISTINCT ROW(value_1)) > 1 AS forks
    FROM (
      SELECT candidates.*
      FROM (
        SELECT *, unnest(chase.city) AS value_2
        FROM (
          SELECT unnest(chase.store_id) AS value_1
          WHERE CAST(CASE
            WHEN 1::float8 * cardinality(chase.store_id) * cardinality(chase.city) > 10000000
              THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
            ELSE CAST(cardinality(chase.store_id) * cardinality(chase.city) AS text)
          END AS integer) > 0
        ) AS partial
      ) AS candidates
      CROSS JOIN LATERAL (SELECT chase.id) AS ticket
    ) AS judged
  ) AS part_1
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
        WHEN 1::float8 * part_1.size * cardinality(part_2.ends) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(part_1.size * cardinality(part_2.ends) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT
    CASE WHEN ticket.store_id IS DISTINCT FROM NULL THEN ticket_by_store_id.city ELSE ticket.city END AS city,
    CASE
      WHEN ticket_by_store_id.option IS NOT NULL AND NOT ticket.forks THEN ticket_by_store_id.store_id
    END AS bundle_1,
    CASE WHEN NOT ticket.forks THEN ticket_by_store_id.option END AS option_1,
    CASE WHEN ticket.forks THEN 1 ELSE coalesce(ticket_by_store_id.share, 1) END AS share,
    ticket.id AS fact_1,
    CASE WHEN ticket.forks THEN coalesce(ticket_by_store_id.share, 1) * ticket.share ELSE ticket.share END AS own_share,
    ticket.forks AND ticket_by_store_id.option IS NOT NULL AS tangled,
    ticket.amount AS sum_value
  FROM ticket_options AS ticket
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM ticket_by_store_id_options))
    AS ticket_by_store_id (store_id integer, city text, option integer, share float8)
    ON ticket_by_store_id.store_id = ticket.store_id
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, bundle_1, option_1, share, false AS tangled, true AS present, sum(sum_value) AS sum_lo,
    sum(sum_value) AS sum_hi, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_full, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max,
    true AS settled
  FROM single_facts
  GROUP BY city, bundle_1, option_1, share
  UNION ALL
  SELECT city, bundle_1, option_1, share, bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(*) = 1 -- the shares add up to 1
  FROM fact_worlds
  GROUP BY fact_1, city, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT city, bundle_1, option_1, share, bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max, bool_and(settled) AS settled
  FROM pieces
  GROUP BY city, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT city, bool_or(tangled) AS tangled,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(sum_lo) AS sum_lo, max(sum_hi) AS sum_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(sum_not_null) AS sum_not_null, -- the shares add up to 1
    bool_and(sum_full) AS sum_full, min(sum_min) AS sum_min, max(sum_max) AS sum_max,
    sum(share) + min(share) / 2 > 1 AND count(*) = 1 AND bool_and(settled) AS settled -- the shares add up to 1
  FROM bundle_worlds
  GROUP BY city, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT city,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max, bool_and(settled) AS settled
  FROM bundles
  GROUP BY city
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city,
    CASE
      WHEN NOT (
          (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
          AND NOT groups.settled
        )
        THEN CAST(groups.sum_lo AS numeric)
    END AS sum_lo,
    CASE
      WHEN NOT (
          (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
          AND NOT groups.settled
        )
        THEN CAST(groups.sum_hi AS numeric)
    END AS sum_hi,
    (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
      AND NOT groups.settled AS sum_unknown,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CASE
        WHEN NOT (
            (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
            AND NOT groups.settled
          )
          THEN CAST(groups.sum_lo AS numeric)
      END IS DISTINCT FROM NULL AS sum_not_null,
    NOT groups.sum_not_null
      OR (
        NOT (
          CASE
            WHEN NOT (
                (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity')
                  IS TRUE
                AND NOT groups.settled
              )
              THEN CAST(groups.sum_lo AS numeric)
          END IS DISTINCT FROM NULL
        )
        AND NOT (
          (CAST(groups.sum_min AS numeric) = '-Infinity' AND CAST(groups.sum_max AS numeric) >= 'Infinity') IS TRUE
          AND NOT groups.settled
        )
      ) AS sum_gap,
    groups.independent
      OR (
        groups.sum_not_null
        AND ((CAST(groups.sum_min AS numeric) >= '0') IS TRUE OR (CAST(groups.sum_max AS numeric) <= '0') IS TRUE)
      ) AS sum_tight,
    groups.present AS certain
  FROM groups
)
SELECT input.city, CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap AND NOT input.sum_unknown
  END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"ruled"."ticket"'::regclass, 'id', 'int4'),
    ('"ruled"."ticket"'::regclass, 'store_id', 'int4'),
    ('"ruled"."ticket"'::regclass, 'city', 'text'),
    ('"ruled"."ticket"'::regclass, 'amount', 'numeric')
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
