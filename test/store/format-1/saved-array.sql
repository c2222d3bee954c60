-- SELECT count(*), max(cardinality(tags)) FROM sales
WITH starchase AS (
  SELECT 'rewritten by starchase' AS marker
),
sales_chase AS (
  SELECT
    sales.id,
    sales.line,
    coalesce(array_agg(DISTINCT sales.tags::text) FILTER (WHERE sales.tags IS DISTINCT FROM NULL), '{NULL}') AS tags
  FROM public.sales AS sales
  WHERE
    EXISTS (
      SELECT
      FROM starchase_store.sales_02d615c8bade AS repeated
      WHERE repeated.id = sales.id AND repeated.line = sales.line
    )
    AND NOT EXISTS (
      SELECT
      FROM starchase_store.sales_02d615c8bade_changed() AS repeated
      WHERE repeated.id = sales.id AND repeated.line = sales.line
    )
  GROUP BY sales.id, sales.line
  UNION ALL
  SELECT
    sales.id,
    sales.line,
    coalesce(array_agg(DISTINCT sales.tags::text) FILTER (WHERE sales.tags IS DISTINCT FROM NULL), '{NULL}') AS tags
  FROM public.sales AS sales
  WHERE
    EXISTS (
      SELECT
      FROM starchase_store.sales_02d615c8bade_changed() AS repeated
      WHERE repeated.id = sales.id AND repeated.line = sales.line
    )
  GROUP BY sales.id, sales.line
),
single_facts AS (
  SELECT 1 AS argument_1, cardinality(sales.tags) AS argument_2
  FROM (
    SELECT sales.id, sales.line, sales.tags, 0 AS option, 1::float8 AS share
    FROM public.sales AS sales
    LEFT JOIN starchase_store.sales_02d615c8bade AS repeated ON repeated.id = sales.id AND repeated.line = sales.line
    WHERE
      CASE WHEN num_nonnulls(repeated.id) = 0 THEN true END IS NOT NULL
      AND NOT EXISTS (
        SELECT
        FROM starchase_store.sales_02d615c8bade_changed() AS repeated
        WHERE repeated.id = sales.id AND repeated.line = sales.line
      )
  ) AS sales
),
sales_options AS (
  SELECT
    chase.id,
    chase.line,
    CAST((chase.tags)[(choice.number - 1) % cardinality(chase.tags) + 1] AS text[]) AS tags,
    choice.number::integer AS option,
    1::float8 / (cardinality(chase.tags)) AS share
  FROM sales_chase AS chase
  CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[cardinality(chase.tags)])) WITH ORDINALITY AS choice (filler, number)
  WHERE choice.filler < 1
),
fact_worlds AS (
  SELECT
    sales.id AS fact_1,
    sales.line AS fact_2,
    sales.share AS own_share,
    false AS tangled,
    1 AS argument_1,
    cardinality(sales.tags) AS argument_2
  FROM sales_options AS sales
),
pieces AS (
  SELECT
    false AS tangled,
    true AS present,
    nullif(count(argument_1), 0) AS count_1_lo,
    nullif(count(argument_1), 0) AS count_1_hi,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_1_certain,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_1_full,
    max(argument_2) AS max_2_lo,
    max(argument_2) AS max_2_hi,
    max(argument_2) IS DISTINCT FROM NULL AS max_2_certain,
    max(argument_2) IS DISTINCT FROM NULL AS max_2_full
  FROM single_facts
  GROUP BY ()
  UNION ALL
  SELECT
    bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1,
    min(nullif(num_nonnulls(argument_1), 0)),
    max(nullif(num_nonnulls(argument_1), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(argument_1), 0)) = count(*),
    count(nullif(num_nonnulls(argument_1), 0)) = count(*),
    min(argument_2),
    max(argument_2),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_2) = count(*),
    count(argument_2) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, fact_2
),
groups AS (
  SELECT
    true AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(count_1_lo) FILTER (WHERE count_1_certain), min(count_1_lo)) AS count_1_lo,
    sum(count_1_hi) AS count_1_hi,
    coalesce(bool_or(count_1_certain), false) AS count_1_certain,
    bool_and(count_1_full) AS count_1_full,
    coalesce(max(max_2_lo) FILTER (WHERE max_2_certain), min(max_2_lo)) AS max_2_lo,
    max(max_2_hi) AS max_2_hi,
    coalesce(bool_or(max_2_certain), false) AS max_2_certain,
    bool_and(max_2_full) AS max_2_full
  FROM pieces
),
kept AS (
  SELECT groups.*, groups.present AS certain
  FROM groups AS groups
  WHERE true
),
ranges AS (
  SELECT
    groups.*,
    range_1.lo AS glb_1,
    range_1.hi AS lub_1,
    ((NOT (range_1.lo IS DISTINCT FROM NULL)) OR (range_1.lo IS DISTINCT FROM NULL)) AS tight_1,
    range_2.lo AS glb_2,
    range_2.hi AS lub_2,
    ((NOT (range_2.lo IS DISTINCT FROM NULL)) OR ((range_2.reached AND (range_2.lo IS DISTINCT FROM NULL)) AND (range_2.tight OR ((range_2.lo = range_2.hi) IS TRUE)))) AS tight_2
  FROM kept AS groups
  LEFT JOIN LATERAL (
    SELECT
      CASE WHEN groups.count_1_certain THEN CAST(groups.count_1_lo AS bigint) ELSE least(CAST(groups.count_1_lo AS bigint), 0) END AS lo,
      CASE WHEN groups.count_1_certain THEN CAST(groups.count_1_hi AS bigint) ELSE greatest(CAST(groups.count_1_hi AS bigint), 0) END AS hi
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      groups.max_2_lo AS lo,
      groups.max_2_hi AS hi,
      groups.max_2_certain AS certain,
      (groups.max_2_lo IS DISTINCT FROM NULL) AS reached,
      (NOT groups.max_2_certain) AS gap,
      (groups.independent OR groups.max_2_certain) AS tight
    OFFSET 0
  ) AS range_2 ON true
)
SELECT
  groups.glb_1 AS count_glb,
  groups.lub_1 AS count_lub,
  groups.glb_2 AS max_glb,
  groups.lub_2 AS max_lub,
  (groups.tight_1 AND groups.tight_2) AS tight,
  groups.certain AS certain
FROM ranges AS groups
