WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), payment_repeated AS (
  -- The keys that have several rows.
  SELECT payment.id FROM ruled.payment GROUP BY payment.id HAVING count(*) > 1 ORDER BY payment.id
), payment_chase AS (
  -- The candidates of each repeated key.
  SELECT payment.id,
    coalesce(array_agg(DISTINCT payment.amount) FILTER (WHERE payment.amount IS NOT NULL), '{NULL}') AS amount
  FROM (
    SELECT id, CASE WHEN place = best_place THEN amount END AS amount
    FROM (
      SELECT *, min(place) FILTER (WHERE amount IS DISTINCT FROM NULL) OVER (PARTITION BY id) AS best_place
      FROM (
        SELECT *, rank() OVER (PARTITION BY id ORDER BY preference DESC NULLS LAST) AS place
        FROM (
          SELECT payment.id, payment.amount, payment.updated_at AS preference
          -- an array, which parallel workers can read
          FROM unnest(ARRAY(SELECT ROW(id) FROM payment_repeated)) AS repeated (id integer)
          JOIN ruled.payment ON repeated.id = payment.id
        ) AS unranked
      ) AS unfilled
    ) AS ranked
    WHERE place = 1 OR place = best_place
  ) AS payment
  GROUP BY payment.id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT payment.amount AS sum_value
  FROM (
    SELECT payment.amount
    FROM ruled.payment
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(id) FROM payment_repeated)) AS repeated (id integer)
      WHERE repeated.id = payment.id
    )
  ) AS payment
), payment_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.id, choice.value AS amount, 1::float8 / cardinality(chase.amount) AS share
  FROM payment_chase AS chase
  CROSS JOIN unnest(chase.amount) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT payment.id AS fact_1, payment.share AS own_share, payment.amount AS sum_value FROM payment_options AS payment
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi, sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_full, sum(sum_value) AS sum_min, sum(sum_value) AS sum_max,
    true AS settled
  FROM single_facts
  HAVING true
  UNION ALL
  SELECT min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*), min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(*) = 1 -- the shares add up to 1
  FROM fact_worlds
  GROUP BY fact_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT true AS present, true AS independent,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full,
    min(sum_min) AS sum_min, max(sum_max) AS sum_max, bool_and(settled) AS settled
  FROM pieces
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT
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
      ) AS sum_tight
  FROM groups
)
SELECT CASE WHEN input.sum_not_null THEN input.sum_lo END AS sum_glb,
  CASE WHEN input.sum_not_null THEN input.sum_hi END AS sum_lub,
  CASE
    WHEN input.sum_not_null THEN input.sum_tight OR (input.sum_lo = input.sum_hi) IS TRUE
    ELSE input.sum_gap AND NOT input.sum_unknown
  END AS tight
FROM ranges AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"ruled"."payment"'::regclass, 'id', 'int4'),
    ('"ruled"."payment"'::regclass, 'amount', 'numeric'),
    ('"ruled"."payment"'::regclass, 'updated_at', 'timestamp')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
