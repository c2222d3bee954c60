WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.sold_on) FILTER (WHERE sales.sold_on IS NOT NULL), '{NULL}') AS sold_on
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.sold_on, 1 AS count_value
  FROM (
    SELECT sales.sold_on
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, choice.value AS sold_on, 1::float8 / cardinality(chase.sold_on) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(chase.sold_on) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sold_on, sales.sale_id AS fact_1, sales.share AS own_share, 1 AS count_value FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT sold_on, true AS present, nullif(count(count_value), 0) AS count_lo, nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY sold_on
  UNION ALL
  SELECT sold_on,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, sold_on
), groups AS (
  -- One row for each group that some repair has.
  SELECT sold_on,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY sold_on
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.sold_on,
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
    groups.present AS certain
  FROM groups
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.sold_on, input.count_lo, input.count_hi, input.count_not_null, input.certain,
    row_number() OVER () AS own,
    CAST(row_number() OVER () AS text) COLLATE "C" AS own_id
  FROM ranges AS input
), positions AS (
  -- The earliest and the latest place that each row may have in the order.
  SELECT input.own, 1 AS part, dense_rank() OVER (ORDER BY input.sold_on, input.own_id) AS "position"
  FROM numbered AS input
  CROSS JOIN (VALUES (true, true)) AS ends (is_first, is_last)
), places AS (
  -- The same, in one row.
  SELECT input.own, min(input.part) AS part, min(input."position") AS earliest, max(input."position") AS latest
  FROM positions AS input
  GROUP BY input.own
), placed AS (
  -- The rows with their places.
  SELECT input.sold_on, input.count_lo, input.count_hi, input.count_not_null, input.certain, input.own_id, other.part,
    other.earliest, other.latest
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM places OFFSET 0) AS other ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), neighbours AS (
  -- What a frame needs of each row.
  SELECT input.count_lo, input.count_hi, input.count_not_null, input.certain, input.part, input.own_id, input.earliest,
    input.latest
  FROM placed AS input
), neighbours_2 AS (
  -- The same in order, marking each row that overlaps none before it.
  SELECT input.count_lo, input.count_hi, input.count_not_null, input.certain, input.part, input.own_id, input.earliest,
    input.latest,
    row_number() OVER (ORDER BY input.earliest, input.own_id, input.latest) AS place,
    coalesce(input.earliest
      > max(input.latest)
        OVER (ORDER BY input.earliest, input.own_id, input.latest ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
      true) AS starts_cluster
  FROM neighbours AS input
), neighbours_3 AS (
  -- The same, with the first and last place of its cluster.
  SELECT input.count_lo, input.count_hi, input.count_not_null, input.part, input.own_id, input.earliest, input.latest,
    input.place,
    max(input.place) FILTER (WHERE input.starts_cluster) OVER (ORDER BY input.place) AS cluster_start,
    coalesce(min(input.place) FILTER (WHERE input.starts_cluster)
      OVER (ORDER BY input.place DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
      - 1, count(*) OVER ()) AS cluster_end,
    input.certain AS is_certain
  FROM neighbours_2 AS input
), neighbours_4 AS (
  -- The same, counting the anchors up to it, and the certain rows on either side.
  SELECT input.count_lo, input.count_hi, input.count_not_null, input.part, input.own_id, input.earliest, input.latest,
    input.place, input.cluster_start, input.cluster_end, input.is_certain,
    count(*) FILTER (WHERE input.is_certain AND input.cluster_start = input.cluster_end)
      OVER (ORDER BY input.place) AS anchors,
    count(*) FILTER (WHERE input.is_certain AND input.cluster_start = input.cluster_end) OVER (ORDER BY input.place)
      - (input.is_certain AND input.cluster_start = input.cluster_end)::integer AS anchors_before,
    count(*) FILTER (WHERE input.is_certain)
      OVER (
        PARTITION BY input.part ORDER BY input.cluster_start RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
      ) AS sure_before,
    count(*) FILTER (WHERE input.is_certain)
      OVER (
        PARTITION BY input.part ORDER BY input.cluster_start DESC RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
      ) AS sure_after
  FROM neighbours_3 AS input
), neighbours_5 AS (
  -- The same, with the places from which its frame may be filled.
  SELECT input.count_lo, input.count_hi, input.count_not_null, input.own_id, input.earliest, input.latest, input.place,
    input.cluster_start, input.cluster_end, input.anchors, input.anchors_before, input.sure_before,
    input.cluster_end
      - coalesce(
        min(input.place) FILTER (WHERE input.is_certain AND input.cluster_start = input.cluster_end)
          OVER (PARTITION BY input.part ORDER BY input.anchors_before RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING),
        min(input.place) OVER (PARTITION BY input.part)) > 65 AS was_cut,
    CASE
      WHEN input.cluster_end
          - coalesce(
            min(input.place) FILTER (WHERE input.is_certain AND input.cluster_start = input.cluster_end)
              OVER (PARTITION BY input.part ORDER BY input.anchors_before RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING),
            min(input.place) OVER (PARTITION BY input.part)) > 65
        THEN input.place
      ELSE coalesce(
        min(input.place) FILTER (WHERE input.is_certain AND input.cluster_start = input.cluster_end)
          OVER (PARTITION BY input.part ORDER BY input.anchors_before RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING),
        min(input.place) OVER (PARTITION BY input.part))
    END AS span_start,
    CASE
      WHEN input.cluster_end
          - coalesce(
            min(input.place) FILTER (WHERE input.is_certain AND input.cluster_start = input.cluster_end)
              OVER (PARTITION BY input.part ORDER BY input.anchors_before RANGE BETWEEN 1 PRECEDING AND 1 PRECEDING),
            min(input.place) OVER (PARTITION BY input.part)) > 65
        THEN input.place
      ELSE input.cluster_end
    END AS span_end
  FROM neighbours_4 AS input
), wanted AS (
  -- For each row, the places from which its frame may be filled.
  SELECT input.place, input.cluster_start, input.cluster_end, input.anchors, input.anchors_before,
    input.span_start + steps.number - 1 AS wanted
  FROM neighbours_5 AS input
  CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[CAST(input.span_end - input.span_start + 1 AS integer)]))
    WITH ORDINALITY AS steps (filler, number)
), frames AS (
  -- The rows that may be in each frame. Those that must be are certain.
  SELECT input.place, other.count_lo, other.count_hi, other.count_not_null
  FROM (SELECT *, 1 AS found FROM wanted OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM neighbours_5 OFFSET 0) AS other
    ON input.found = other.found AND input.wanted = other.place
  WHERE CASE WHEN num_nulls(input.found, other.found) = 0 THEN true END IS NOT NULL
    AND coalesce(
      CASE
        WHEN input.place = other.place THEN 0
        WHEN other.place < input.cluster_start THEN other.cluster_start - input.cluster_end
        WHEN other.place > input.cluster_end THEN other.anchors_before - input.anchors + 1
        ELSE other.cluster_start - input.cluster_end
      END <= (-1)
      AND CASE
        WHEN input.place = other.place THEN 0
        WHEN other.place < input.cluster_start THEN other.anchors - input.anchors_before - 1
        WHEN other.place > input.cluster_end THEN other.cluster_end - input.cluster_start
        ELSE other.cluster_end - input.cluster_start
      END >= (-1), false)
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT input.place, min(input.count_lo) AS any_lo, max(input.count_hi) AS any_hi,
    bool_and(input.count_not_null) AND min(input.count_lo) IS DISTINCT FROM NULL AS any_not_null
  FROM frames AS input
  GROUP BY input.place
), ranges_2 AS (
  -- The range of each aggregate.
  SELECT input.place, range_1.lo AS before_lo, range_1.hi AS before_hi,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS before_not_null
  FROM tallies AS input
  LEFT JOIN LATERAL (SELECT input.any_lo AS lo, input.any_hi AS hi, input.any_not_null AS not_null OFFSET 0) AS range_1
    ON true
), framed AS (
  -- The value for each row and its alternatives.
  SELECT
    CASE
      WHEN NOT input.was_cut THEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.before_lo END
    END AS before_lo,
    CASE
      WHEN NOT input.was_cut THEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.before_hi END
    END AS before_hi,
    input.was_cut AS before_unknown,
    CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.before_not_null ELSE false END
      AND CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.before_lo END IS DISTINCT FROM NULL
      AND CASE
        WHEN NOT input.was_cut THEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.before_lo END
      END IS DISTINCT FROM NULL AS before_not_null,
    input.own_id, input.earliest, input.latest, input.sure_before,
    num_nulls(input.found, other.found) = 0 OR input.was_cut AS has_members
  FROM (SELECT *, 1 AS found FROM neighbours_5 OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM ranges_2 OFFSET 0) AS other
    ON input.found = other.found AND input.place = other.place
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), windowed AS (
  -- The rows with the range of a window function.
  SELECT input.sold_on, range_1.lo AS before_lo, range_1.hi AS before_hi, range_1.unknown AS before_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS before_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown AS before_gap,
    input.certain
  FROM (SELECT *, 1 AS found FROM placed OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM framed OFFSET 0) AS other
    ON input.found = other.found
    AND input.own_id = other.own_id
    AND input.earliest = other.earliest
    AND input.latest = other.latest
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (other.has_members AND other.before_unknown)
          THEN least(
            CASE WHEN other.has_members THEN other.before_lo END,
            CASE WHEN other.sure_before < 1 THEN CAST(NULL AS bigint) END
          )
      END AS lo,
      CASE
        WHEN NOT (other.has_members AND other.before_unknown)
          THEN greatest(
            CASE WHEN other.has_members THEN other.before_hi END,
            CASE WHEN other.sure_before < 1 THEN CAST(NULL AS bigint) END
          )
      END AS hi,
      other.has_members AND other.before_unknown AS unknown,
      (NOT other.has_members OR other.before_not_null)
        AND (NOT (other.sure_before < 1) OR CAST(NULL AS bigint) IS DISTINCT FROM NULL) AS not_null
    OFFSET 0
  ) AS range_1 ON true
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
)
SELECT input.sold_on, CASE WHEN input.before_not_null THEN input.before_lo END AS before_glb,
  CASE WHEN input.before_not_null THEN input.before_hi END AS before_lub,
  CASE
    WHEN input.before_not_null THEN (input.before_lo = input.before_hi) IS TRUE
    ELSE input.before_gap AND NOT input.before_unknown
  END AS tight
FROM windowed AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'sold_on', 'date'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4')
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
    FROM windowed AS input
    WHERE NOT input.certain
  )
