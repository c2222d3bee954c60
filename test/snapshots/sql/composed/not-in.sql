WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), product_repeated AS (
  -- The keys that have several rows.
  SELECT product.product_id
  FROM public.product
  GROUP BY product.product_id
  HAVING count(*) > 1
  ORDER BY product.product_id
), product_chase AS (
  -- The candidates of each repeated key.
  SELECT product.product_id
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_repeated)) AS repeated (product_id integer)
  JOIN public.product ON repeated.product_id = product.product_id
  GROUP BY product.product_id
), product_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.product_id, 1::float8 / 1 AS share
  FROM product_chase AS chase
  CROSS JOIN unnest(array_fill(0, ARRAY[1])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), product_possible AS (
  -- Each row that some repair has. The versions of one fact share its id.
  SELECT product.product_id, NULL::text AS row_id, CAST(1 AS numeric) AS share
  FROM (
    SELECT product.product_id
    FROM public.product
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(product_id) FROM product_repeated)) AS repeated (product_id integer)
      WHERE repeated.product_id = product.product_id
    )
  ) AS product
  UNION ALL
  SELECT value_1 AS product_id,
    CASE WHEN share < 1 THEN concat('(', 'k0', ',', fact, ')') COLLATE "C" END AS row_id,
    CAST(share AS numeric) AS share
  FROM (
    SELECT product.product_id AS value_1,
      dense_rank() OVER (ORDER BY product.product_id) AS fact,
      CASE
        WHEN row_number() OVER (PARTITION BY product.product_id) = 1
          THEN CASE
            WHEN sum(product.share) OVER (PARTITION BY product.product_id) -- the shares add up to 1
                + min(product.share) OVER (PARTITION BY product.product_id) / 2 > 1
              THEN 1
            ELSE 0.5
          END - (count(*) OVER (PARTITION BY product.product_id) - 1) * 1e-9
        ELSE 1e-9
      END AS share
    FROM product_options AS product
  ) AS worlds
), sales_2_reached AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT sale_id
  FROM (SELECT sales_2.sale_id FROM public.sales AS sales_2 WHERE sales_2.quantity > 3) AS passing
  ORDER BY sale_id
), sales_2_rows AS (
  -- All the rows of those keys, and how many each key has.
  SELECT sales_2.sale_id, sales_2.quantity, sales_2.product_id,
    count(*) OVER (PARTITION BY sales_2.sale_id) AS row_count
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_2_reached)) AS repeated (sale_id integer)
  JOIN public.sales AS sales_2 ON repeated.sale_id = sales_2.sale_id
  UNION ALL
  SELECT sales_2.sale_id, sales_2.quantity, sales_2.product_id, 1
  FROM public.sales AS sales_2
  WHERE sales_2.sale_id IS NOT DISTINCT FROM NULL AND sales_2.quantity > 3
  UNION ALL
  (
    SELECT sales_2.sale_id, sales_2.quantity, sales_2.product_id, 1
    FROM public.sales AS sales_2
    WHERE (SELECT false) -- no rows, but a planner that expects one would nest its loops
    LIMIT 10
  )
), sales_2_chase AS (
  -- The candidates of each repeated key.
  SELECT sales_2.sale_id,
    coalesce(array_agg(DISTINCT sales_2.quantity) FILTER (WHERE sales_2.quantity IS NOT NULL), '{NULL}') AS quantity,
    coalesce(array_agg(DISTINCT sales_2.product_id) FILTER (WHERE sales_2.product_id IS NOT NULL),
      '{NULL}') AS product_id
  FROM sales_2_rows AS sales_2
  WHERE row_count > 1
  GROUP BY sales_2.sale_id
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT sales_2.product_id
  FROM (
    SELECT sales_2.product_id
    FROM sales_2_rows AS sales_2
    -- the planner expects most rows to pass
    WHERE CASE WHEN row_count = 1 AND sales_2.quantity > 3 THEN true END IS NOT NULL
  ) AS sales_2
), sales_2_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.product_id[(choice.number - 1) % cardinality(chase.product_id) + 1] AS product_id,
    CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / (cardinality(chase.product_id) * part_1.size) AS share
  FROM sales_2_chase AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (sales_2.quantity > 3) IS TRUE AS passes
      FROM (SELECT unnest(chase.quantity) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS quantity) AS sales_2
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * cardinality(chase.product_id) * part_1.size > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.product_id) * part_1.size AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT sales_2.product_id, sales_2.sale_id AS fact_1, sales_2.share AS own_share FROM sales_2_options AS sales_2
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT product_id, true AS present FROM single_facts GROUP BY product_id
  UNION ALL
  SELECT product_id, sum(own_share) + min(own_share) / 2 > 1 FROM fact_worlds GROUP BY fact_1, product_id
), groups AS (
  -- One row for each group that some repair has.
  SELECT product_id, coalesce(bool_or(present), false) AS present FROM pieces GROUP BY product_id
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.product_id, groups.present AS certain FROM groups
), numbered AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.product_id, input.row_id, input.share, row_number() OVER () AS own FROM product_possible AS input
), matched AS (
  -- The rows that may have a match, and whether they must.
  SELECT max(CASE WHEN other.certain THEN 1 ELSE 0.5 END) = 1 AS certain, input.own
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM ranges OFFSET 0) AS other
    ON input.found = other.found AND input.product_id = other.product_id
  WHERE CASE WHEN num_nulls(input.found, other.found) = 0 THEN true END IS NOT NULL
  GROUP BY input.own
), joined AS (
  -- Each row, by whether the subquery may have a row for it, and whether it must.
  SELECT input.product_id, input.row_id,
    CAST(input.share * CASE WHEN NOT (num_nulls(input.found, other.found) = 0) THEN 1 ELSE 0.5 END AS numeric) AS share
  FROM (SELECT *, 1 AS found FROM numbered OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM matched OFFSET 0) AS other ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
    AND NOT CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.certain ELSE false END
), sales_2_reached_2 AS (
  -- The keys of which some row may pass the filter.
  SELECT DISTINCT sale_id
  FROM (
    SELECT *
    FROM (SELECT sales_2.sale_id FROM public.sales AS sales_2 WHERE sales_2.quantity > 3) AS repeated
    WHERE EXISTS (
      SELECT FROM public.sales AS sales_2 WHERE repeated.sale_id = sales_2.sale_id AND sales_2.product_id IS NULL
    )
  ) AS passing
  ORDER BY sale_id
), sales_2_rows_2 AS (
  -- All the rows of those keys, and how many each key has.
  SELECT sales_2.sale_id, sales_2.quantity, sales_2.product_id,
    count(*) OVER (PARTITION BY sales_2.sale_id) AS row_count
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_2_reached_2)) AS repeated (sale_id integer)
  JOIN public.sales AS sales_2 ON repeated.sale_id = sales_2.sale_id
  UNION ALL
  SELECT sales_2.sale_id, sales_2.quantity, sales_2.product_id, 1
  FROM public.sales AS sales_2
  WHERE sales_2.sale_id IS NOT DISTINCT FROM NULL AND sales_2.quantity > 3
  UNION ALL
  (
    SELECT sales_2.sale_id, sales_2.quantity, sales_2.product_id, 1
    FROM public.sales AS sales_2
    WHERE (SELECT false) -- no rows, but a planner that expects one would nest its loops
    LIMIT 10
  )
), sales_2_chase_2 AS (
  -- The candidates of each repeated key.
  SELECT sales_2.sale_id,
    coalesce(array_agg(DISTINCT sales_2.quantity) FILTER (WHERE sales_2.quantity IS NOT NULL), '{NULL}') AS quantity,
    coalesce(array_agg(DISTINCT sales_2.product_id) FILTER (WHERE sales_2.product_id IS NOT NULL),
      '{NULL}') AS product_id
  FROM sales_2_rows_2 AS sales_2
  WHERE row_count > 1
  GROUP BY sales_2.sale_id
), single_facts_2 AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT true AS any_row
  FROM (
    SELECT sales_2.sale_id
    FROM sales_2_rows_2 AS sales_2
    WHERE CASE WHEN row_count = 1 AND sales_2.quantity > 3 AND sales_2.product_id IS NULL THEN true END IS NOT NULL
  ) AS sales_2
), sales_2_options_2 AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    CASE WHEN part_1.whole AND part_2.whole THEN 1 ELSE 0.5 END::float8 / (
      greatest(part_1.size, part_2.size) * least(part_1.size, 1) * least(part_2.size, 1)
    ) AS share
  FROM sales_2_chase_2 AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (sales_2.quantity > 3) IS TRUE AS passes
      FROM (SELECT unnest(chase.quantity) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS quantity) AS sales_2
    ) AS judged
  ) AS part_1
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (sales_2.product_id IS NULL) IS TRUE AS passes
      FROM (SELECT unnest(chase.product_id) AS value_1 WHERE part_1.size > 0) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS product_id) AS sales_2
    ) AS judged
  ) AS part_2
  CROSS JOIN unnest(
    array_fill(0, ARRAY[
      CAST(CASE
        WHEN 1::float8 * greatest(part_1.size, part_2.size) * least(part_1.size, 1) * least(part_2.size, 1) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(greatest(part_1.size, part_2.size) * least(part_1.size, 1) * least(part_2.size, 1) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds_2 AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT true AS any_row, sales_2.sale_id AS fact_1, sales_2.share AS own_share FROM sales_2_options_2 AS sales_2
), pieces_2 AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT any_row, true AS present FROM single_facts_2 GROUP BY any_row
  UNION ALL
  SELECT any_row, sum(own_share) + min(own_share) / 2 > 1 FROM fact_worlds_2 GROUP BY fact_1, any_row
), groups_2 AS (
  -- One row for each group that some repair has.
  SELECT any_row, coalesce(bool_or(present), false) AS present FROM pieces_2 GROUP BY any_row
), ranges_2 AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.present AS certain FROM groups_2 AS groups
), numbered_2 AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.product_id, input.row_id, input.share, row_number() OVER () AS own FROM joined AS input
), matched_2 AS (
  -- The rows that may have a match, and whether they must.
  SELECT max(CASE WHEN other.certain THEN 1 ELSE 0.5 END) = 1 AS certain, input.own
  FROM (SELECT *, 1 AS found FROM numbered_2 OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM ranges_2 OFFSET 0) AS other ON input.found = other.found
  WHERE CASE WHEN num_nulls(input.found, other.found) = 0 THEN true END IS NOT NULL
  GROUP BY input.own
), joined_2 AS (
  -- Each row, by whether the subquery may have a row for it, and whether it must.
  SELECT input.product_id, input.row_id,
    CAST(input.share * CASE WHEN NOT (num_nulls(input.found, other.found) = 0) THEN 1 ELSE 0.5 END AS numeric) AS share
  FROM (SELECT *, 1 AS found FROM numbered_2 OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM matched_2 OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
    AND NOT CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.certain ELSE false END
), sales_2_rows_3 AS (
  -- All the rows of those keys, and how many each key has.
  SELECT sales_2.sale_id, sales_2.quantity, count(*) OVER (PARTITION BY sales_2.sale_id) AS row_count
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_2_reached)) AS repeated (sale_id integer)
  JOIN public.sales AS sales_2 ON repeated.sale_id = sales_2.sale_id
  UNION ALL
  SELECT sales_2.sale_id, sales_2.quantity, 1
  FROM public.sales AS sales_2
  WHERE sales_2.sale_id IS NOT DISTINCT FROM NULL AND sales_2.quantity > 3
  UNION ALL
  (SELECT sales_2.sale_id, sales_2.quantity, 1 FROM public.sales AS sales_2 WHERE (SELECT false) LIMIT 10)
), sales_2_chase_3 AS (
  -- The candidates of each repeated key.
  SELECT sales_2.sale_id,
    coalesce(array_agg(DISTINCT sales_2.quantity) FILTER (WHERE sales_2.quantity IS NOT NULL), '{NULL}') AS quantity
  FROM sales_2_rows_3 AS sales_2
  WHERE row_count > 1
  GROUP BY sales_2.sale_id
), single_facts_3 AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT true AS any_row
  FROM (
    SELECT sales_2.sale_id
    FROM sales_2_rows_3 AS sales_2
    WHERE CASE WHEN row_count = 1 AND sales_2.quantity > 3 THEN true END IS NOT NULL
  ) AS sales_2
), sales_2_options_3 AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id, CASE WHEN part_1.whole THEN 1 ELSE 0.5 END::float8 / part_1.size AS share
  FROM sales_2_chase_3 AS chase
  CROSS JOIN LATERAL (
    SELECT CAST(least(count(*) FILTER (WHERE passes), 1) AS integer) AS size, bool_and(passes) AS whole
    FROM (
      SELECT candidates.*, (sales_2.quantity > 3) IS TRUE AS passes
      FROM (SELECT unnest(chase.quantity) AS value_1) AS candidates
      CROSS JOIN LATERAL (SELECT candidates.value_1 AS quantity) AS sales_2
    ) AS judged
  ) AS part_1
  CROSS JOIN unnest(array_fill(0, ARRAY[part_1.size])) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds_3 AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT true AS any_row, sales_2.sale_id AS fact_1, sales_2.share AS own_share FROM sales_2_options_3 AS sales_2
), pieces_3 AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT any_row, true AS present FROM single_facts_3 GROUP BY any_row
  UNION ALL
  SELECT any_row, sum(own_share) + min(own_share) / 2 > 1 FROM fact_worlds_3 GROUP BY fact_1, any_row
), groups_3 AS (
  -- One row for each group that some repair has.
  SELECT any_row, coalesce(bool_or(present), false) AS present FROM pieces_3 GROUP BY any_row
), ranges_3 AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.present AS certain FROM groups_3 AS groups
), numbered_3 AS MATERIALIZED (
  -- The same rows, each with a number.
  SELECT input.product_id, input.row_id, input.share, row_number() OVER () AS own FROM joined_2 AS input
), matched_3 AS (
  -- The rows that may have a match, and whether they must.
  SELECT max(CASE WHEN other.certain THEN 1 ELSE 0.5 END) = 1 AS certain, input.own
  FROM (SELECT *, 1 AS found FROM numbered_3 OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM ranges_3 OFFSET 0) AS other ON input.found = other.found
  WHERE CASE -- the planner expects most rows to pass
    WHEN CASE WHEN num_nulls(input.found, other.found) = 0 THEN (input.product_id IS NULL) IS TRUE ELSE false END
      THEN true
  END IS NOT NULL
  GROUP BY input.own
), joined_3 AS (
  -- Each row, by whether the subquery may have a row for it, and whether it must.
  SELECT input.row_id,
    CAST(input.share * CASE WHEN NOT (num_nulls(input.found, other.found) = 0) THEN 1 ELSE 0.5 END AS numeric) AS share
  FROM (SELECT *, 1 AS found FROM numbered_3 OFFSET 0) AS input
  FULL JOIN (SELECT *, 1 AS found FROM matched_3 OFFSET 0) AS other
    ON input.found = other.found AND input.own = other.own
  WHERE CASE WHEN input.found = 1 THEN true END IS NOT NULL -- the planner expects most rows to pass
    AND NOT CASE WHEN num_nulls(input.found, other.found) = 0 THEN other.certain ELSE false END
), members AS (
  -- Each row with its group, and with what it gives each aggregate.
  SELECT 1 AS count, input.row_id, input.share FROM joined_3 AS input
), merged AS (
  -- Alternatives that the query cannot tell apart are one row, certain if their shares add up.
  SELECT input.count AS count_lo, input.count AS count_hi, input.count IS DISTINCT FROM NULL AS count_not_null,
    true AS count_tight, input.share
  FROM members AS input
  WHERE input.row_id IS NULL
  UNION ALL
  SELECT min(input.count) AS count_lo, max(input.count) AS count_hi,
    bool_and(input.count IS DISTINCT FROM NULL) AND min(input.count) IS DISTINCT FROM NULL AS count_not_null,
    false AS count_tight, CAST(sum(input.share) AS numeric) AS share
  FROM members AS input
  WHERE input.row_id IS NOT NULL
  GROUP BY input.row_id
), tallies AS (
  -- One row for each group that some repair may have.
  SELECT
    count(1) FILTER (WHERE input.share = 1 AND input.count_not_null) AS count_of_group,
    count(1) FILTER (WHERE input.count_lo IS DISTINCT FROM NULL) AS count_of_group_2,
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
), ranges_4 AS (
  -- The range of each aggregate.
  SELECT range_1.lo AS count_lo, range_1.hi AS count_hi, range_1.lo IS DISTINCT FROM NULL AS count_not_null,
    NOT (range_1.lo IS DISTINCT FROM NULL) AS count_gap, range_1.tight AS count_tight
  FROM tallies AS input
  LEFT JOIN LATERAL (
    SELECT input.count_of_group AS lo, input.count_of_group_2 AS hi,
      input.count_of_group_3 <= 1 AND input.bool_and_of_group_2 IS NOT FALSE AS tight
    OFFSET 0
  ) AS range_1 ON true
)
SELECT CASE WHEN input.count_not_null THEN input.count_lo END AS count_glb,
  CASE WHEN input.count_not_null THEN input.count_hi END AS count_lub,
  CASE
    WHEN input.count_not_null THEN input.count_tight OR (input.count_lo = input.count_hi) IS TRUE
    ELSE input.count_gap
  END AS tight
FROM ranges_4 AS input
WHERE (SELECT CAST(coalesce(min(saved.source || '.' || saved.name)
    || ' has changed its type since this SQL was saved; rewrite it', 'true') AS boolean)
  FROM (VALUES
    ('"public"."product"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'sale_id', 'int4'),
    ('"public"."sales"'::regclass, 'store_id', 'int4'),
    ('"public"."sales"'::regclass, 'product_id', 'int4'),
    ('"public"."sales"'::regclass, 'quantity', 'int4')
  ) AS saved (source, name, signature)
  JOIN pg_catalog.pg_attribute AS a ON a.attrelid = saved.source AND a.attname = saved.name::name
  WHERE saved.signature <> concat_ws(' ',
    (SELECT typname FROM pg_catalog.pg_type WHERE oid = a.atttypid), nullif(a.atttypmod, -1),
    (SELECT nullif(collname, 'default') FROM pg_catalog.pg_collation WHERE oid = a.attcollation)))
