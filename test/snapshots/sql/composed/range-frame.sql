WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.quantity) FILTER (WHERE sales.quantity IS NOT NULL), '{NULL}') AS quantity
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.quantity, 1 AS count_value
  FROM (
    SELECT sales.quantity
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, choice.value AS quantity, 1::float8 / cardinality(chase.quantity) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(chase.quantity) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.quantity, sales.sale_id AS fact_1, sales.share AS own_share, 1 AS count_value FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT quantity, true AS present, nullif(count(count_value), 0) AS count_lo,
    nullif(count(count_value), 0) AS count_hi,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_not_null,
    nullif(count(count_value), 0) IS DISTINCT FROM NULL AS count_full
  FROM single_facts
  GROUP BY quantity
  UNION ALL
  SELECT quantity,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(nullif(num_nonnulls(count_value), 0)),
    max(nullif(num_nonnulls(count_value), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(count_value), 0)) = count(*),
    count(nullif(num_nonnulls(count_value), 0)) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, quantity
), groups AS (
  -- One row for each group that some repair has.
  SELECT quantity,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_lo) FILTER (WHERE count_not_null), min(count_lo)) AS count_lo,
    sum(count_hi) AS count_hi,
    coalesce(bool_or(count_not_null), false) AS count_not_null,
    bool_or(count_not_null) OR bool_and(count_full) AS count_full
  FROM pieces
  GROUP BY quantity
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.quantity,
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
  SELECT input.quantity, input.count_lo, input.count_hi, input.count_not_null, input.certain,
    row_number() OVER () AS own,
    CAST(row_number() OVER () AS text) COLLATE "C" AS own_id
  FROM ranges AS input
), positions AS (
  -- The earliest and the latest place that each row may have in the order.
  SELECT input.own, 1 AS part, dense_rank() OVER (ORDER BY input.quantity) AS "position"
  FROM numbered AS input
  CROSS JOIN (VALUES (true, true)) AS ends (is_first, is_last)
), places AS (
  -- The same, in one row.
  SELECT input.own, min(input.part) AS part, min(input."position") AS earliest, max(input."position") AS latest
  FROM positions AS input
  GROUP BY input.own
), placed AS (
  -- The rows with their places.
  SELECT input.quantity, input.count_lo, input.count_hi, input.count_not_null, input.certain, input.own_id, other.part,
    other.earliest, other.latest
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM places OFFSET 0) AS other ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), neighbours AS (
  -- What a frame needs of each row.
  SELECT input.quantity, input.count_lo, input.count_hi, input.count_not_null, input.certain, input.part, input.own_id,
    input.earliest, input.latest
  FROM placed AS input
), neighbours_2 AS (
  -- The same in order, marking each row that overlaps none before it.
  SELECT input.quantity, input.count_lo, input.count_hi, input.count_not_null, input.certain, input.part, input.own_id,
    input.earliest, input.latest,
    row_number() OVER (ORDER BY input.earliest, input.own_id, input.latest) AS place,
    coalesce(input.earliest
      > max(input.latest)
        OVER (ORDER BY input.earliest, input.own_id, input.latest ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
      true) AS starts_cluster
  FROM neighbours AS input
), neighbours_3 AS (
  -- The same, with the places of its frame.
  SELECT input.count_lo, input.count_hi, input.count_not_null, input.certain, input.own_id, input.earliest,
    input.latest, input.place,
    min(input.place)
      OVER (PARTITION BY input.part ORDER BY input.quantity RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING) AS frame_start,
    max(input.place)
      OVER (PARTITION BY input.part ORDER BY input.quantity RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING) AS frame_end,
    false AS was_cut,
    least(
      min(input.place) OVER (PARTITION BY input.part ORDER BY input.quantity RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING),
      input.place) AS span_start,
    greatest(
      max(input.place) OVER (PARTITION BY input.part ORDER BY input.quantity RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING),
      input.place) AS span_end
  FROM neighbours_2 AS input
), wanted AS (
  -- For each row, the places from which its frame may be filled.
  SELECT input.place, input.frame_start, input.frame_end, input.span_start + steps.number - 1 AS wanted
  FROM neighbours_3 AS input
  CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[CAST(input.span_end - input.span_start + 1 AS integer)]))
    WITH ORDINALITY AS steps (filler, number)
), frames AS (
  -- The rows that may be in each frame. Those that must be are certain.
  SELECT input.place,
    CASE
      WHEN coalesce(other.place BETWEEN input.frame_start AND input.frame_end, false) THEN other.count_lo
    END AS count_lo,
    CASE
      WHEN coalesce(other.place BETWEEN input.frame_start AND input.frame_end, false) THEN other.count_hi
    END AS count_hi,
    CASE
        WHEN coalesce(other.place BETWEEN input.frame_start AND input.frame_end, false) THEN other.count_not_null
        ELSE false
      END
      AND CASE WHEN coalesce(other.place BETWEEN input.frame_start AND input.frame_end, false) THEN other.count_lo END
        IS DISTINCT FROM NULL AS count_not_null,
    CASE
      WHEN coalesce(other.place BETWEEN input.frame_start AND input.frame_end, false) THEN true
      ELSE false
    END AS count_tight,
    input.place = other.place OR other.certain AS certain
  FROM (SELECT *, 1 AS found FROM wanted OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM neighbours_3 OFFSET 0) AS other
    ON input.found = other.found AND input.wanted = other.place
  WHERE CASE WHEN num_nulls(input.found, other.found) = 0 THEN true END IS NOT NULL
    AND (coalesce(other.place BETWEEN input.frame_start AND input.frame_end, false) OR input.place = other.place)
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT input.place, bool_and(input.count_not_null) AS bool_and_of_group,
    count(1) FILTER (WHERE input.certain AND input.count_not_null) AS count_of_group,
    bool_or(false) AS bool_or_of_group, min(input.count_lo) AS min_of_group, max(input.count_hi) AS max_of_group,
    max(input.count_lo) FILTER (WHERE input.certain AND input.count_not_null) AS max_of_group_2,
    count(1)
      FILTER (WHERE input.count_lo IS DISTINCT FROM NULL
      AND NOT (
        input.certain
        AND (NOT (input.count_lo IS DISTINCT FROM NULL) OR (input.count_not_null AND input.count_lo = input.count_hi))
      )) AS count_of_group_2,
    bool_and(input.certain AND input.count_not_null AND input.count_tight)
      FILTER (WHERE input.count_lo IS DISTINCT FROM NULL
      AND NOT (
        input.certain
        AND (NOT (input.count_lo IS DISTINCT FROM NULL) OR (input.count_not_null AND input.count_lo = input.count_hi))
      )) AS bool_and_of_group_2
  FROM frames AS input
  GROUP BY input.place
), ranges_2 AS (
  -- The range of each aggregate.
  SELECT input.place, range_1.lo AS max_lo, range_1.hi AS max_hi, range_1.unknown AS max_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS max_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown AS max_gap,
    range_1.tight AS max_tight
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT
      CASE WHEN NOT (input.bool_or_of_group IS TRUE) THEN coalesce(input.max_of_group_2, input.min_of_group) END AS lo,
      CASE WHEN NOT (input.bool_or_of_group IS TRUE) THEN input.max_of_group END AS hi,
      input.bool_or_of_group IS TRUE AS unknown,
      input.count_of_group > 0 OR input.bool_and_of_group IS TRUE AS not_null,
      input.count_of_group_2 <= 1 AND input.bool_and_of_group_2 IS NOT FALSE AS tight
    OFFSET 0
  ) AS range_1 ON true
), framed AS (
  -- The value for each row and its alternatives.
  SELECT
    CASE
      WHEN NOT (
          CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_unknown ELSE false END OR input.was_cut
        )
        THEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_lo END
    END AS max_lo,
    CASE
      WHEN NOT (
          CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_unknown ELSE false END OR input.was_cut
        )
        THEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_hi END
    END AS max_hi,
    CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_unknown ELSE false END
      OR input.was_cut AS max_unknown,
    CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_not_null ELSE false END
      AND CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_lo END IS DISTINCT FROM NULL
      AND CASE
        WHEN NOT (
            CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_unknown ELSE false END OR input.was_cut
          )
          THEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_lo END
      END IS DISTINCT FROM NULL AS max_not_null,
    CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_gap ELSE false END
      OR (
        NOT (CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_lo END IS DISTINCT FROM NULL)
        AND NOT CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_unknown ELSE false END
      )
      OR (
        NOT (
          CASE
            WHEN NOT (
                CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_unknown ELSE false END OR input.was_cut
              )
              THEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_lo END
          END IS DISTINCT FROM NULL
        )
        AND NOT (
          CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_unknown ELSE false END OR input.was_cut
        )
      ) AS max_gap,
    CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.max_tight ELSE false END AS max_tight,
    input.own_id, input.earliest, input.latest
  FROM (SELECT *, 1 AS found FROM neighbours_3 OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM ranges_2 OFFSET 0) AS other
    ON input.found = other.found AND input.place = other.place
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), windowed AS (
  -- The rows with the range of a window function.
  SELECT input.quantity, range_1.lo AS max_lo, range_1.hi AS max_hi, range_1.unknown AS max_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS max_not_null,
    range_1.gap OR (NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown) AS max_gap,
    range_1.tight AS max_tight, input.certain
  FROM (SELECT *, 1 AS found FROM placed OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM framed OFFSET 0) AS other
    ON input.found = other.found
    AND input.own_id = other.own_id
    AND input.earliest = other.earliest
    AND input.latest = other.latest
  LEFT JOIN LATERAL (
    SELECT CASE WHEN NOT other.max_unknown THEN other.max_lo END AS lo,
      CASE WHEN NOT other.max_unknown THEN other.max_hi END AS hi, other.max_unknown AS unknown,
      other.max_not_null AS not_null, other.max_gap AS gap, other.max_tight AND input.certain AS tight
    OFFSET 0
  ) AS range_1 ON true
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
)
SELECT input.quantity, CASE WHEN input.max_not_null THEN input.max_lo END AS max_glb,
  CASE WHEN input.max_not_null THEN input.max_hi END AS max_lub,
  CASE
    WHEN input.max_not_null THEN input.max_tight OR (input.max_lo = input.max_hi) IS TRUE
    ELSE input.max_gap AND NOT input.max_unknown
  END AS tight
FROM windowed AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4')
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
