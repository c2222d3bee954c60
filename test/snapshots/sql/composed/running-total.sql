WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.sold_on) FILTER (WHERE sales.sold_on IS NOT NULL), '{NULL}') AS sold_on,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales.sold_on, sales.amount AS sum_value
  FROM (
    SELECT sales.sold_on, sales.amount
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.sold_on[(choice.number - 1) % cardinality(chase.sold_on) + 1] AS sold_on,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.sold_on) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    1::float8 / (cardinality(chase.sold_on) * cardinality(part_2.ends)) AS share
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
        WHEN 1::float8 * cardinality(chase.sold_on) * cardinality(part_2.ends) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.sold_on) * cardinality(part_2.ends) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales.sold_on, sales.sale_id AS fact_1, sales.share AS own_share, sales.amount AS sum_value
  FROM sales_options AS sales
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT sold_on, true AS present, sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null, sum(sum_value) IS DISTINCT FROM NULL AS sum_full
  FROM single_facts
  GROUP BY sold_on
  UNION ALL
  SELECT sold_on,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*), -- the shares add up to 1
    count(sum_value) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, sold_on
), groups AS (
  -- One row for each group that some repair has.
  SELECT sold_on,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null,
    bool_or(sum_not_null) OR bool_and(sum_full) AS sum_full
  FROM pieces
  GROUP BY sold_on
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.sold_on, CAST(groups.sum_lo AS numeric) AS sum_lo, CAST(groups.sum_hi AS numeric) AS sum_hi,
    (groups.sum_not_null OR (groups.sum_full IS TRUE AND NOT groups.present))
      AND CAST(groups.sum_lo AS numeric) IS DISTINCT FROM NULL AS sum_not_null,
    groups.present AS certain
  FROM groups
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.sold_on, input.sum_lo, input.sum_hi, input.sum_not_null, input.certain, row_number() OVER () AS own,
    CAST(row_number() OVER () AS text) COLLATE "C" AS own_id
  FROM ranges AS input
), positions AS (
  -- The earliest and the latest place that each row may have in the order.
  SELECT input.sum_lo, input.sum_hi, input.sum_not_null, input.own, input.own_id,
    CASE WHEN input.certain THEN 1 ELSE 0.5 END AS weight, ends.is_first, ends.is_last, 1 AS part,
    dense_rank() OVER (ORDER BY input.sold_on) AS "position"
  FROM numbered AS input
  CROSS JOIN (VALUES (true, true)) AS ends (is_first, is_last)
), events AS (
  -- Where a row and its alternatives open, and where they close if one is in every repair.
  SELECT
    min(input.sum_lo)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS sum_lo,
    max(input.sum_hi)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS sum_hi,
    bool_and(input.sum_not_null)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS sum_not_null,
    input.own, input.is_first, input.is_last, input.part, input."position",
    row_number() OVER (PARTITION BY input.part, input.own_id ORDER BY input."position") = 1 AS opens,
    row_number() OVER (PARTITION BY input.part, input.own_id ORDER BY input."position")
        = count(*)
          OVER (
            PARTITION BY input.part, input.own_id ORDER BY input."position"
              RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          )
      AND sum(input.weight) FILTER (WHERE input.is_first)
        OVER (
          PARTITION BY input.part, input.own_id ORDER BY input."position"
            RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
        ) = 1 AS closes,
    sum(input.weight) FILTER (WHERE input.is_first)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) = 1 AS is_covered,
    min(input."position")
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS earliest,
    max(input."position")
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS latest
  FROM positions AS input
), running AS (
  -- Running totals of what has opened, and of what has closed.
  SELECT input.own, input.is_first, input.is_last,
    bool_and(input.sum_not_null) FILTER (WHERE input.opens)
      OVER (PARTITION BY input.part ORDER BY input."position") AS bool_and,
    count(1) FILTER (WHERE input.closes AND input.sum_not_null)
      OVER (PARTITION BY input.part ORDER BY input."position") AS count,
    input.is_covered AND input.latest <= input."position" AS holds,
    bool_or(false) FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS bool_or,
    bool_or(input.sum_lo = '-Infinity' OR input.sum_hi >= 'Infinity') FILTER (WHERE input.opens)
      OVER (PARTITION BY input.part ORDER BY input."position") AS bool_or_2,
    bool_and(NOT (input.sum_lo IS DISTINCT FROM NULL) OR (input.sum_not_null AND input.sum_lo = input.sum_hi))
      FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS bool_and_2,
    count(1) FILTER (WHERE input.opens AND input.sum_lo IS DISTINCT FROM NULL)
      OVER (PARTITION BY input.part ORDER BY input."position") AS count_2,
    sum(input.sum_lo) FILTER (WHERE input.opens AND input.sum_lo < '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum,
    sum(input.sum_lo) FILTER (WHERE input.closes AND input.sum_not_null AND input.sum_lo >= '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum_2,
    min(input.sum_lo) FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS min,
    sum(input.sum_hi) FILTER (WHERE input.opens AND input.sum_hi > '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum_3,
    sum(input.sum_hi) FILTER (WHERE input.closes AND input.sum_not_null AND input.sum_hi <= '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum_4,
    max(input.sum_hi) FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS max
  FROM events AS input
), running_by_row AS (
  -- Each row's totals, from its two ends.
  SELECT input.own,
    bool_or(input.bool_and) FILTER (WHERE input.is_last) AS bool_and,
    max(input.count) FILTER (WHERE input.is_first) AS count,
    bool_or(input.holds) FILTER (WHERE input.is_first) AS holds,
    bool_or(input.bool_or) FILTER (WHERE input.is_last) AS bool_or,
    bool_or(input.bool_or_2) FILTER (WHERE input.is_last) AS bool_or_2,
    bool_or(input.bool_and_2) FILTER (WHERE input.is_last) AS bool_and_2,
    max(input.count_2) FILTER (WHERE input.is_last) AS count_2,
    max(input.sum) FILTER (WHERE input.is_last) AS sum,
    max(input.sum_2) FILTER (WHERE input.is_first) AS sum_2,
    max(input.min) FILTER (WHERE input.is_last) AS min,
    max(input.sum_3) FILTER (WHERE input.is_last) AS sum_3,
    max(input.sum_4) FILTER (WHERE input.is_first) AS sum_4,
    max(input.max) FILTER (WHERE input.is_last) AS max
  FROM running AS input
  GROUP BY input.own
), windowed AS (
  -- The rows with the range of a window function.
  SELECT input.sold_on, range_1.lo AS to_date_lo, range_1.hi AS to_date_hi, range_1.unknown AS to_date_unknown,
    range_1.not_null AND range_1.lo IS DISTINCT FROM NULL AS to_date_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AND NOT range_1.unknown AS to_date_gap,
    input.certain
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM running_by_row OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            other.bool_or IS TRUE
            OR (
              other.bool_or_2 IS TRUE
              AND NOT (
                other.count + num_nonnulls(CASE WHEN NOT other.holds AND input.sum_not_null THEN 1 END) = other.count_2
                AND other.bool_and_2 IS NOT FALSE
              )
            )
          )
          THEN CAST(coalesce(other.sum
            + coalesce(other.sum_2
              + CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_lo >= '0' THEN input.sum_lo END,
              other.sum_2,
              CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_lo >= '0' THEN input.sum_lo END),
            other.sum,
            coalesce(other.sum_2
              + CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_lo >= '0' THEN input.sum_lo END,
              other.sum_2,
              CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_lo >= '0' THEN input.sum_lo END),
            other.min) AS numeric)
      END AS lo,
      CASE
        WHEN NOT (
            other.bool_or IS TRUE
            OR (
              other.bool_or_2 IS TRUE
              AND NOT (
                other.count + num_nonnulls(CASE WHEN NOT other.holds AND input.sum_not_null THEN 1 END) = other.count_2
                AND other.bool_and_2 IS NOT FALSE
              )
            )
          )
          THEN CAST(coalesce(other.sum_3
            + coalesce(other.sum_4
              + CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_hi <= '0' THEN input.sum_hi END,
              other.sum_4,
              CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_hi <= '0' THEN input.sum_hi END),
            other.sum_3,
            coalesce(other.sum_4
              + CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_hi <= '0' THEN input.sum_hi END,
              other.sum_4,
              CASE WHEN NOT other.holds AND input.sum_not_null AND input.sum_hi <= '0' THEN input.sum_hi END),
            other.max) AS numeric)
      END AS hi,
      other.bool_or IS TRUE
        OR (
          other.bool_or_2 IS TRUE
          AND NOT (
            other.count + num_nonnulls(CASE WHEN NOT other.holds AND input.sum_not_null THEN 1 END) = other.count_2
            AND other.bool_and_2 IS NOT FALSE
          )
        ) AS unknown,
      other.count + num_nonnulls(CASE WHEN NOT other.holds AND input.sum_not_null THEN 1 END) > 0
        OR other.bool_and IS TRUE AS not_null
    OFFSET 0
  ) AS range_1 ON true
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), sales_options_2 AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.sold_on[(choice.number - 1) % cardinality(chase.sold_on) + 1] AS sold_on,
    CAST(chase.amount[
      (choice.number - 1) / cardinality(chase.sold_on) % cardinality(chase.amount) + 1
    ] AS numeric(10,2)) AS amount,
    1::float8 / (cardinality(chase.sold_on) * cardinality(chase.amount)) AS share
  FROM sales_chase AS chase
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.sold_on) * cardinality(chase.amount) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.sold_on) * cardinality(chase.amount) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), sales_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT sales.sold_on, sales.amount, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT sales.sold_on, sales.amount
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  UNION ALL
  SELECT value_1 AS sold_on, value_2 AS amount,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT sales.sold_on AS value_1, sales.amount AS value_2,
      dense_rank() OVER (ORDER BY sales.sale_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY sales.sale_id) = 1
          THEN CASE
            WHEN sum(sales.share) OVER (PARTITION BY sales.sale_id) + min(sales.share) OVER (PARTITION BY sales.sale_id)
                / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY sales.sale_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM sales_options_2 AS sales
  ) AS worlds
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT input.sold_on AS place, input.amount AS part, input.row_id, input.share FROM sales_possible AS input
), partial_sums AS (
  -- The sum of the certain rows of each group, and what each other fact may add to it.
  SELECT input.place,
    CAST(CASE WHEN input.row_id IS NULL THEN sum(input.part) ELSE min(input.part) END AS numeric) AS part_lo,
    CAST(CASE WHEN input.row_id IS NULL THEN sum(input.part) ELSE max(input.part) END AS numeric) AS part_hi,
    count(input.part) >= CASE WHEN input.row_id IS NULL THEN 1 ELSE count(*) END AS part_not_null,
    CASE WHEN CASE WHEN input.row_id IS NULL THEN 1 ELSE sum(input.share) END < 1 THEN input.row_id END AS row_id,
    CAST(CASE WHEN input.row_id IS NULL THEN 1 ELSE sum(input.share) END AS numeric) AS share
  FROM members AS input
  GROUP BY input.place, input.row_id
), numbered_2 AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.place, input.part_lo, input.part_hi, input.part_not_null, input.row_id, input.share,
    row_number() OVER () AS own,
    coalesce(input.row_id, CAST(row_number() OVER () AS text)) COLLATE "C" AS own_id
  FROM partial_sums AS input
), positions_2 AS (
  -- The earliest and the latest place that each row may have in the order.
  SELECT input.part_lo, input.part_hi, input.part_not_null, input.own, input.own_id, input.share AS weight,
    ends.is_first, ends.is_last, 1 AS part,
    dense_rank() OVER (ORDER BY input.place) AS "position"
  FROM numbered_2 AS input
  CROSS JOIN (VALUES (true, true)) AS ends (is_first, is_last)
), events_2 AS (
  -- Where a row and its alternatives open, and where they close if one is in every repair.
  SELECT
    min(input.part_lo)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS part_lo,
    max(input.part_hi)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS part_hi,
    bool_and(input.part_not_null)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS part_not_null,
    input.own, input.is_first, input.is_last, input.part, input."position",
    row_number() OVER (PARTITION BY input.part, input.own_id ORDER BY input."position") = 1 AS opens,
    row_number() OVER (PARTITION BY input.part, input.own_id ORDER BY input."position")
        = count(*)
          OVER (
            PARTITION BY input.part, input.own_id ORDER BY input."position"
              RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
          )
      AND sum(input.weight) FILTER (WHERE input.is_first)
        OVER (
          PARTITION BY input.part, input.own_id ORDER BY input."position"
            RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
        ) = 1 AS closes,
    sum(input.weight) FILTER (WHERE input.is_first)
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) = 1 AS is_covered,
    min(input."position")
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS earliest,
    max(input."position")
      OVER (
        PARTITION BY input.part, input.own_id ORDER BY input."position"
          RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
      ) AS latest
  FROM positions_2 AS input
), running_2 AS (
  -- Running totals of what has opened, and of what has closed.
  SELECT input.own, input.is_first, input.is_last,
    bool_and(input.part_not_null) FILTER (WHERE input.opens)
      OVER (PARTITION BY input.part ORDER BY input."position") AS bool_and,
    count(1) FILTER (WHERE input.closes AND input.part_not_null)
      OVER (PARTITION BY input.part ORDER BY input."position") AS count,
    input.is_covered AND input.latest <= input."position" AS holds,
    bool_or(false) FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS bool_or,
    bool_or(input.part_lo = '-Infinity' OR input.part_hi >= 'Infinity') FILTER (WHERE input.opens)
      OVER (PARTITION BY input.part ORDER BY input."position") AS bool_or_2,
    bool_and(NOT (input.part_lo IS DISTINCT FROM NULL) OR (input.part_not_null AND input.part_lo = input.part_hi))
      FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS bool_and_2,
    count(1) FILTER (WHERE input.opens AND input.part_lo IS DISTINCT FROM NULL)
      OVER (PARTITION BY input.part ORDER BY input."position") AS count_2,
    sum(input.part_lo) FILTER (WHERE input.opens AND input.part_lo < '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum,
    sum(input.part_lo) FILTER (WHERE input.closes AND input.part_not_null AND input.part_lo >= '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum_2,
    min(input.part_lo) FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS min,
    sum(input.part_hi) FILTER (WHERE input.opens AND input.part_hi > '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum_3,
    sum(input.part_hi) FILTER (WHERE input.closes AND input.part_not_null AND input.part_hi <= '0')
      OVER (PARTITION BY input.part ORDER BY input."position") AS sum_4,
    max(input.part_hi) FILTER (WHERE input.opens) OVER (PARTITION BY input.part ORDER BY input."position") AS max
  FROM events_2 AS input
), running_by_row_2 AS (
  -- Each row's totals, from its two ends.
  SELECT input.own,
    max(input.count) FILTER (WHERE input.is_first) AS count,
    bool_or(input.holds) FILTER (WHERE input.is_first) AS holds,
    bool_or(input.bool_or) FILTER (WHERE input.is_last) AS bool_or,
    bool_or(input.bool_or_2) FILTER (WHERE input.is_last) AS bool_or_2,
    bool_or(input.bool_and_2) FILTER (WHERE input.is_last) AS bool_and_2,
    max(input.count_2) FILTER (WHERE input.is_last) AS count_2,
    max(input.sum) FILTER (WHERE input.is_last) AS sum,
    max(input.sum_2) FILTER (WHERE input.is_first) AS sum_2,
    max(input.min) FILTER (WHERE input.is_last) AS min,
    max(input.sum_3) FILTER (WHERE input.is_last) AS sum_3,
    max(input.sum_4) FILTER (WHERE input.is_first) AS sum_4,
    max(input.max) FILTER (WHERE input.is_last) AS max
  FROM running_2 AS input
  GROUP BY input.own
), windowed_2 AS (
  -- The rows with the range of a window function.
  SELECT input.place, range_1.lo AS running_lo, range_1.hi AS running_hi, range_1.unknown AS running_unknown,
    input.row_id
  FROM (SELECT *, 1 AS found FROM numbered_2 OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM running_by_row_2 OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT (
            other.bool_or IS TRUE
            OR (
              other.bool_or_2 IS TRUE
              AND NOT (
                other.count + num_nonnulls(CASE WHEN NOT other.holds AND input.part_not_null THEN 1 END) = other.count_2
                AND other.bool_and_2 IS NOT FALSE
              )
            )
          )
          THEN CAST(coalesce(other.sum
            + coalesce(other.sum_2
              + CASE WHEN NOT other.holds AND input.part_not_null AND input.part_lo >= '0' THEN input.part_lo END,
              other.sum_2,
              CASE WHEN NOT other.holds AND input.part_not_null AND input.part_lo >= '0' THEN input.part_lo END),
            other.sum,
            coalesce(other.sum_2
              + CASE WHEN NOT other.holds AND input.part_not_null AND input.part_lo >= '0' THEN input.part_lo END,
              other.sum_2,
              CASE WHEN NOT other.holds AND input.part_not_null AND input.part_lo >= '0' THEN input.part_lo END),
            other.min) AS numeric)
      END AS lo,
      CASE
        WHEN NOT (
            other.bool_or IS TRUE
            OR (
              other.bool_or_2 IS TRUE
              AND NOT (
                other.count + num_nonnulls(CASE WHEN NOT other.holds AND input.part_not_null THEN 1 END) = other.count_2
                AND other.bool_and_2 IS NOT FALSE
              )
            )
          )
          THEN CAST(coalesce(other.sum_3
            + coalesce(other.sum_4
              + CASE WHEN NOT other.holds AND input.part_not_null AND input.part_hi <= '0' THEN input.part_hi END,
              other.sum_4,
              CASE WHEN NOT other.holds AND input.part_not_null AND input.part_hi <= '0' THEN input.part_hi END),
            other.sum_3,
            coalesce(other.sum_4
              + CASE WHEN NOT other.holds AND input.part_not_null AND input.part_hi <= '0' THEN input.part_hi END,
              other.sum_4,
              CASE WHEN NOT other.holds AND input.part_not_null AND input.part_hi <= '0' THEN input.part_hi END),
            other.max) AS numeric)
      END AS hi,
      other.bool_or IS TRUE
        OR (
          other.bool_or_2 IS TRUE
          AND NOT (
            other.count + num_nonnulls(CASE WHEN NOT other.holds AND input.part_not_null THEN 1 END) = other.count_2
            AND other.bool_and_2 IS NOT FALSE
          )
        ) AS unknown
    OFFSET 0
  ) AS range_1 ON true
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), members_2 AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT input.place, input.running_lo AS total_lo, input.running_hi AS total_hi,
    input.running_unknown AS total_unknown, input.row_id
  FROM windowed_2 AS input
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.place, input.total_lo, input.total_hi, input.total_unknown
  FROM members_2 AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT input.place,
    CASE WHEN NOT bool_or(input.total_unknown) THEN min(input.total_lo) END AS total_lo,
    CASE WHEN NOT bool_or(input.total_unknown) THEN max(input.total_hi) END AS total_hi,
    bool_or(input.total_unknown) AS total_unknown
  FROM members_2 AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id, input.place
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT input.place,
    CASE WHEN NOT bool_or(input.total_unknown) THEN min(input.total_lo) END AS any_lo,
    CASE WHEN NOT bool_or(input.total_unknown) THEN max(input.total_hi) END AS any_hi,
    bool_or(input.total_unknown) AS any_unknown
  FROM merged AS input
  GROUP BY input.place
), ranges_2 AS (
  -- The range of each aggregate.
  SELECT input.place, range_1.lo AS total_lo, range_1.hi AS total_hi
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT CASE WHEN NOT input.any_unknown THEN input.any_lo END AS lo,
      CASE WHEN NOT input.any_unknown THEN input.any_hi END AS hi
    OFFSET 0
  ) AS range_1 ON true
), joined AS (
  -- Each row, with the totals that belong to it.
  SELECT input.sold_on, input.to_date_lo, input.to_date_hi, input.to_date_unknown, input.to_date_not_null,
    input.to_date_gap, other.total_lo, other.total_hi, input.certain
  FROM (SELECT *, 1 AS found FROM windowed OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM ranges_2 OFFSET 0) AS other
    ON input.found = other.found AND ARRAY[CAST(input.sold_on AS date)] = ARRAY[CAST(other.place AS date)]
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
), computed AS (
  -- The same rows, with computed columns.
  SELECT input.sold_on, range_2.lo AS to_date_2_lo, range_2.hi AS to_date_2_hi, range_2.unknown AS to_date_2_unknown,
    range_2.not_null AND range_2.lo IS DISTINCT FROM NULL AS to_date_2_not_null,
    range_2.gap OR (NOT (range_2.lo IS DISTINCT FROM NULL) AND NOT range_2.unknown) AS to_date_2_gap,
    input.certain
  FROM joined AS input
  LEFT JOIN LATERAL (
    SELECT
      (input.to_date_unknown OR (input.to_date_lo <> input.to_date_hi) IS TRUE)
        AND input.total_lo IS DISTINCT FROM NULL
        AND input.total_hi IS DISTINCT FROM NULL AS value
    OFFSET 0
  ) AS narrows_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE
        WHEN NOT CASE WHEN narrows_1.value THEN false ELSE input.to_date_unknown END
          THEN CASE
            WHEN narrows_1.value
              THEN least(greatest(CAST(input.total_lo AS numeric), input.to_date_lo), input.to_date_hi,
                CAST(input.total_hi AS numeric))
            ELSE input.to_date_lo
          END
      END AS lo,
      CASE
        WHEN NOT CASE WHEN narrows_1.value THEN false ELSE input.to_date_unknown END
          THEN CASE
            WHEN narrows_1.value
              THEN greatest(least(CAST(input.total_hi AS numeric), input.to_date_hi), input.to_date_lo,
                CAST(input.total_lo AS numeric))
            ELSE input.to_date_hi
          END
      END AS hi,
      CASE WHEN narrows_1.value THEN false ELSE input.to_date_unknown END AS unknown,
      input.to_date_not_null AS not_null, input.to_date_gap AS gap
    OFFSET 0
  ) AS range_2 ON true
)
SELECT input.sold_on, CASE WHEN input.to_date_2_not_null THEN input.to_date_2_lo END AS to_date_glb,
  CASE WHEN input.to_date_2_not_null THEN input.to_date_2_hi END AS to_date_lub,
  CASE
    WHEN input.to_date_2_not_null THEN (input.to_date_2_lo = input.to_date_2_hi) IS TRUE
    ELSE input.to_date_2_gap AND NOT input.to_date_2_unknown
  END AS tight
FROM computed AS input
WHERE input.certain
AND (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'sold_on', 'date'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'amount', 'numeric 655366')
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
    FROM computed AS input
    WHERE NOT input.certain
  )
