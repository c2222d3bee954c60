WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), member_repeated AS (
  -- The keys that have several rows.
  SELECT member.email, member.key_holds
  FROM (
    SELECT email, CASE WHEN is_current THEN true END AS key_holds
    FROM (SELECT CAST(lower(email) AS text) AS email, is_current FROM ruled.member) AS cleaned
  ) AS member
  GROUP BY member.email, member.key_holds
  HAVING count(*) > 1
  ORDER BY member.email, member.key_holds
), member_chase AS (
  -- The candidates of each repeated key.
  SELECT member.email, member.key_holds,
    coalesce(array_agg(DISTINCT member.plan) FILTER (WHERE member.plan IS NOT NULL), '{NULL}') AS plan
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(email, key_holds) FROM member_repeated)) AS repeated (email text, key_holds boolean)
  JOIN (
    SELECT email, plan, CASE WHEN is_current THEN true END AS key_holds
    FROM (
      SELECT CAST(lower(email) AS text) AS email, CASE WHEN plan IN ('N/A') THEN NULL ELSE plan END AS plan, is_current
      FROM ruled.member
    ) AS cleaned
  ) AS member ON repeated.email = member.email AND repeated.key_holds = member.key_holds
  GROUP BY member.email, member.key_holds
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT member.plan, 1 AS count_value
  FROM (
    SELECT member.plan
    FROM (
      SELECT email, plan, CASE WHEN is_current THEN true END AS key_holds
      FROM (
        SELECT CAST(lower(email) AS text) AS email, CASE WHEN plan IN ('N/A') THEN NULL ELSE plan END AS plan,
          is_current
        FROM ruled.member
      ) AS cleaned
    ) AS member
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(email, key_holds) FROM member_repeated)) AS repeated (email text, key_holds boolean)
      WHERE repeated.email = member.email AND repeated.key_holds = member.key_holds
    )
  ) AS member
), member_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.email, chase.key_holds, choice.value AS plan, 1::float8 / cardinality(chase.plan) AS share
  FROM member_chase AS chase
  CROSS JOIN unnest(chase.plan) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT member.plan, member.email AS fact_1, member.key_holds AS fact_2, member.share AS own_share, 1 AS count_value
  FROM member_options AS member
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT plan, true AS present, nullif(count(count_value), 0) AS count_lo, nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY plan
  UNION ALL
  SELECT plan,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, fact_2, plan
), groups AS (
  -- One row for each group that some repair has.
  SELECT plan,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY plan
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.plan,
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END AS count_lo,
    CASE
      WHEN groups.count_not_null THEN CAST(groups.count_hi AS bigint)
      ELSE greatest(CAST(groups.count_hi AS bigint), 0)
    END AS count_hi,
    CASE
      WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
        THEN CAST(groups.count_lo AS bigint)
      ELSE 0
    END IS DISTINCT FROM NULL AS count_not_null,
    NOT (
      CASE
        WHEN groups.count_not_null OR (groups.count_full IS TRUE AND NOT groups.present)
          THEN CAST(groups.count_lo AS bigint)
        ELSE 0
      END IS DISTINCT FROM NULL
    ) AS count_gap,
    groups.present AS certain
  FROM groups
)
SELECT input.plan, CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE WHEN input.count_not_null THEN true ELSE input.count_gap END AS tight
FROM ranges AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"ruled"."member"'::regclass, 'email', 'text'),
    ('"ruled"."member"'::regclass, 'plan', 'text'),
    ('"ruled"."member"'::regclass, 'is_current', 'bool')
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
