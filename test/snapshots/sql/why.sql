WITH starchase AS (
  -- Marks this statement, so that it is not rewritten again.
  SELECT 'rewritten by starchase' AS marker
), sales_repeated AS (
  -- The keys that have several rows.
  SELECT sales.sale_id FROM public.sales GROUP BY sales.sale_id HAVING count(*) > 1 ORDER BY sales.sale_id
), sales_chase AS (
  -- The candidates of each repeated key.
  SELECT sales.sale_id,
    coalesce(array_agg(DISTINCT sales.store_id) FILTER (WHERE sales.store_id IS NOT NULL), '{NULL}') AS store_id,
    coalesce(array_agg(DISTINCT sales.amount) FILTER (WHERE sales.amount IS NOT NULL), '{NULL}') AS amount
  -- an array, which parallel workers can read
  FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
  JOIN public.sales ON repeated.sale_id = sales.sale_id
  GROUP BY sales.sale_id
), store_repeated AS (
  -- The keys that have several rows.
  SELECT store.store_id FROM public.store GROUP BY store.store_id HAVING count(*) > 1 ORDER BY store.store_id
), store_chase AS (
  -- The candidates of each repeated key.
  SELECT store.store_id,
    coalesce(array_agg(DISTINCT store.city) FILTER (WHERE store.city IS NOT NULL), '{NULL}') AS city
  FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
  JOIN public.store ON repeated.store_id = store.store_id
  GROUP BY store.store_id
), store_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.store_id, choice.value AS city,
    CASE WHEN cardinality(chase.city) > 1 THEN choice.number::integer END AS option,
    1::float8 / cardinality(chase.city) AS share
  FROM store_chase AS chase
  CROSS JOIN unnest(chase.city) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), store_keys AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, store.city, NULL::integer AS option, 1::float8 AS share
  FROM public.store
  WHERE NOT EXISTS (
    SELECT
    FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
    WHERE repeated.store_id = store.store_id
  )
  UNION ALL
  SELECT * FROM store_options
), single_facts AS (
  -- The facts that have one row, joined to each option of their dimensions.
  SELECT store.city, CASE WHEN store.option IS NOT NULL THEN store.store_id END AS bundle_1, store.option AS option_1,
    store.share, sales.amount AS sum_value
  FROM (
    SELECT sales.store_id, sales.amount, NULL::integer AS option, 1::float8 AS share
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  -- the planner expects most rows to pass
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), sales_options AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT chase.sale_id,
    chase.store_id[(choice.number - 1) % cardinality(chase.store_id) + 1] AS store_id,
    CAST(part_2.ends[
      (choice.number - 1) / cardinality(chase.store_id) % cardinality(part_2.ends) + 1
    ] AS numeric(10,2)) AS amount,
    CASE WHEN cardinality(chase.store_id) * cardinality(part_2.ends) > 1 THEN choice.number::integer END AS option,
    1::float8 / (cardinality(chase.store_id) * cardinality(part_2.ends)) AS share,
    cardinality(chase.store_id) > 1 AS forks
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
        WHEN 1::float8 * cardinality(chase.store_id) * cardinality(part_2.ends) > 10000000
          THEN 'starchase cannot bound a key whose candidates combine in more than 10,000,000 ways.'
        ELSE CAST(cardinality(chase.store_id) * cardinality(part_2.ends) AS text)
      END AS integer)
    ])
  ) WITH ORDINALITY AS choice (value, number)
  WHERE choice.number > 0 -- always true, but the planner then expects three options, not ten
), fact_worlds AS (
  -- Each way in which a fact in doubt can turn out.
  SELECT store.city,
    CASE WHEN store.option IS NOT NULL AND NOT sales.forks THEN store.store_id END AS bundle_1,
    CASE WHEN NOT sales.forks THEN store.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE store.share END AS share, sales.sale_id AS fact_1,
    CASE WHEN sales.forks THEN store.share * sales.share ELSE sales.share END AS own_share,
    sales.amount AS sum_value
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share) FROM store_keys))
    AS store (store_id integer, city text, option integer, share float8) ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
), pieces AS (
  -- The plain facts added up, and the least and greatest that each other fact can bring.
  SELECT city, bundle_1, option_1, share, true AS present, sum(sum_value) AS sum_lo, sum(sum_value) AS sum_hi,
    sum(sum_value) IS DISTINCT FROM NULL AS sum_not_null
  FROM single_facts
  GROUP BY city, bundle_1, option_1, share
  UNION ALL
  SELECT city, bundle_1, option_1, share,
    sum(own_share) + min(own_share) / 2 > 1, -- the shares add up to 1
    min(sum_value), max(sum_value),
    sum(own_share) + min(own_share) / 2 > 1 AND count(sum_value) = count(*) -- the shares add up to 1
  FROM fact_worlds
  GROUP BY fact_1, city, bundle_1, option_1, share
), bundle_worlds AS (
  -- Facts on the same uncertain dimension keys move together: their totals for each option.
  SELECT city, bundle_1, option_1, share,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null
  FROM pieces
  GROUP BY city, bundle_1, option_1, share
), bundles AS (
  -- The least and greatest of those totals over the options.
  SELECT city,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present, -- the shares add up to 1
    min(sum_lo) AS sum_lo, max(sum_hi) AS sum_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(sum_not_null) AS sum_not_null -- the shares add up to 1
  FROM bundle_worlds
  GROUP BY city, bundle_1
), groups AS (
  -- One row for each group that some repair has.
  SELECT city,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(sum_lo) FILTER (WHERE sum_not_null OR sum_lo < '0'), min(sum_lo)) AS sum_lo,
    coalesce(sum(sum_hi) FILTER (WHERE sum_not_null OR sum_hi > '0'), max(sum_hi)) AS sum_hi,
    coalesce(bool_or(sum_not_null), false) AS sum_not_null
  FROM bundles
  GROUP BY city
), ranges AS (
  -- The range of each aggregate, and whether its group is in every repair.
  SELECT groups.city,
    CASE
      WHEN groups.sum_not_null THEN CAST(groups.sum_lo AS numeric)
      ELSE least(CAST(groups.sum_lo AS numeric), '0')
    END AS sum_or_0_lo,
    CASE
      WHEN groups.sum_not_null THEN CAST(groups.sum_hi AS numeric)
      ELSE greatest(CAST(groups.sum_hi AS numeric), '0')
    END AS sum_or_0_hi,
    groups.present AS certain
  FROM groups
), answer AS MATERIALIZED (
  -- The ranges to be explained.
  SELECT row_number() OVER (ORDER BY key_1) AS group_number, *
  FROM (
    SELECT input.city AS key_1, input.sum_or_0_lo AS glb_1, input.sum_or_0_hi AS lub_1, input.certain AS present
    FROM ranges AS input
  ) AS groups
), totals AS MATERIALIZED (
  -- The widths of the ranges, added up over the groups.
  SELECT count(*) AS groups,
    coalesce(sum(CASE WHEN lub_1 > glb_1 THEN lub_1::numeric - glb_1::numeric ELSE 0 END::numeric), 0) AS width_1
  FROM answer
), store_options_2 AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT store.store_id, store.city, option, share, pick, size
  FROM (
    SELECT chase.store_id,
      chase.city[(version.number::integer - 1) % cardinality(chase.city) + 1] AS city,
      version.number::integer AS option,
      1 / (1::float8 * cardinality(chase.city)) AS share,
      (version.number::integer - 1) % cardinality(chase.city) + 1 AS pick,
      cardinality(chase.city) AS size
    FROM store_chase AS chase
    CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[
      CASE
        WHEN 1::float8 * cardinality(chase.city) > 100000 THEN 0
        ELSE 1::float8 * cardinality(chase.city)
      END::integer
    ])) WITH ORDINALITY AS version (filler, number)
  ) AS store
), store_keys_2 AS (
  -- The rows that stand alone, and the options of the other keys.
  SELECT store.store_id, store.city, 0 AS option, 1::float8 AS share, 1 AS pick, 1 AS size
  FROM public.store
  WHERE NOT EXISTS (
    SELECT
    FROM unnest(ARRAY(SELECT ROW(store_id) FROM store_repeated)) AS repeated (store_id integer)
    WHERE repeated.store_id = store.store_id
  )
  UNION ALL
  SELECT * FROM store_options_2
), sales_options_2 AS (
  -- One row for each way to repair a key. The shares of a key add up to 1, less those that the filter drops.
  SELECT sales.sale_id, sales.store_id, sales.amount, option, share, pick, size, pick_2, size_2, forks
  FROM (
    SELECT chase.sale_id,
      chase.store_id[(version.number::integer - 1) % cardinality(chase.store_id) + 1] AS store_id,
      CAST(chase.amount[
        (version.number::integer - 1) / cardinality(chase.store_id) % cardinality(chase.amount) + 1
      ] AS numeric(10,2)) AS amount,
      version.number::integer AS option,
      1 / (1::float8 * cardinality(chase.store_id) * cardinality(chase.amount)) AS share,
      (version.number::integer - 1) % cardinality(chase.store_id) + 1 AS pick,
      cardinality(chase.store_id) AS size,
      (version.number::integer - 1) / cardinality(chase.store_id) % cardinality(chase.amount) + 1 AS pick_2,
      cardinality(chase.amount) AS size_2,
      cardinality(array_positions(chase.store_id, chase.store_id[1])) < cardinality(chase.store_id) AS forks
    FROM sales_chase AS chase
    CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[
      CASE
        WHEN 1::float8 * cardinality(chase.store_id) * cardinality(chase.amount) > 100000 THEN 0
        ELSE 1::float8 * cardinality(chase.store_id) * cardinality(chase.amount)
      END::integer
    ])) WITH ORDINALITY AS version (filler, number)
  ) AS sales
), worlds AS (
  -- Each way in which a fact that depends on a conflict can turn out.
  SELECT store.city AS key_1,
    CASE WHEN greatest(1, sales.size, sales.size_2) > 1 THEN sales.sale_id END AS bundle_1,
    CASE
      WHEN greatest(1, store.size) > 1 AND NOT (greatest(1, sales.size, sales.size_2) > 1) THEN store.store_id
    END AS bundle_2,
    CASE WHEN greatest(1, sales.size, sales.size_2) > 1 THEN sales.sale_id END AS role_1_key_1,
    coalesce(sales.pick, 1) AS role_1_pick, coalesce(sales.size, 1) AS role_1_size, sales.forks AS role_1_forks,
    coalesce(sales.pick_2, 1) AS role_1_pick_2, coalesce(sales.size_2, 1) AS role_1_size_2,
    CASE WHEN greatest(1, store.size) > 1 THEN store.store_id END AS role_2_key_1,
    coalesce(store.pick, 1) AS role_2_pick, coalesce(store.size, 1) AS role_2_size, sales.amount AS argument_1
  FROM (
    SELECT sales.sale_id, sales.store_id, sales.amount, 0 AS option, 1::float8 AS share, 1 AS pick, 1 AS size,
      1 AS pick_2, 1 AS size_2, false AS forks
    FROM public.sales
    WHERE NOT EXISTS (
      SELECT
      FROM unnest(ARRAY(SELECT ROW(sale_id) FROM sales_repeated)) AS repeated (sale_id integer)
      WHERE repeated.sale_id = sales.sale_id
    )
  ) AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share, pick, size) FROM store_keys_2))
    AS store (store_id integer, city text, option integer, share float8, pick integer, size integer)
    ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
    AND CASE WHEN greatest(1, sales.size, sales.size_2) > 1 OR greatest(1, store.size) > 1 THEN true END IS NOT NULL
  UNION ALL
  SELECT store.city AS key_1,
    CASE WHEN greatest(1, sales.size, sales.size_2) > 1 THEN sales.sale_id END AS bundle_1,
    CASE
      WHEN greatest(1, store.size) > 1 AND NOT (greatest(1, sales.size, sales.size_2) > 1) THEN store.store_id
    END AS bundle_2,
    CASE WHEN greatest(1, sales.size, sales.size_2) > 1 THEN sales.sale_id END AS role_1_key_1,
    coalesce(sales.pick, 1) AS role_1_pick, coalesce(sales.size, 1) AS role_1_size, sales.forks AS role_1_forks,
    coalesce(sales.pick_2, 1) AS role_1_pick_2, coalesce(sales.size_2, 1) AS role_1_size_2,
    CASE WHEN greatest(1, store.size) > 1 THEN store.store_id END AS role_2_key_1,
    coalesce(store.pick, 1) AS role_2_pick, coalesce(store.size, 1) AS role_2_size, sales.amount AS argument_1
  FROM sales_options_2 AS sales
  LEFT JOIN unnest(ARRAY(SELECT ROW(store_id, city, option, share, pick, size) FROM store_keys_2))
    AS store (store_id integer, city text, option integer, share float8, pick integer, size integer)
    ON sales.store_id = store.store_id
  WHERE CASE WHEN store.store_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
    AND CASE WHEN greatest(1, sales.size, sales.size_2) > 1 OR greatest(1, store.size) > 1 THEN true END IS NOT NULL
), tallied AS (
  -- Those facts added up, for each combination of choices.
  SELECT key_1, bundle_1, bundle_2, role_1_key_1, role_1_pick, role_1_size, role_1_forks, role_1_pick_2, role_1_size_2,
    role_2_key_1, role_2_pick, role_2_size,
    coalesce(sum(argument_1)::numeric, 0) AS tally_1
  FROM worlds
  GROUP BY key_1, bundle_1, bundle_2, role_1_key_1, role_1_pick, role_1_size, role_1_forks, role_1_pick_2,
    role_1_size_2, role_2_key_1, role_2_pick, role_2_size
), tallies AS MATERIALIZED (
  -- The same, beside the ranges of their groups.
  SELECT ranges.group_number, ranges.present, ranges.glb_1, ranges.lub_1, tallied.*
  FROM tallied
  FULL JOIN answer AS ranges ON ARRAY[tallied.key_1] = ARRAY[ranges.key_1]
  WHERE num_nulls(ranges.group_number) < 1
), sales_store_id_swings AS (
  -- How far this choice moves each aggregate while the others are held still.
  SELECT role_1_key_1 AS part_1, group_number, bundle_1, bundle_2,
    NOT (
      sum(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END) -- the shares add up to 1
        + min(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END) / 2 > 1
      OR bool_and(present)
    ) AS decides,
    CASE
      WHEN greatest(max(tally_1),
          CASE
            WHEN sum(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END)
                + min(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END) / 2 > 1
              THEN NULL
            ELSE 0
          END)
          > least(min(tally_1),
            CASE
              WHEN sum(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END)
                  + min(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END) / 2 > 1
                THEN NULL
              ELSE 0
            END)
        THEN greatest(max(tally_1),
          CASE
            WHEN sum(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END)
                + min(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END) / 2 > 1
              THEN NULL
            ELSE 0
          END)
          - least(min(tally_1),
            CASE
              WHEN sum(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END)
                  + min(1::float8 / role_1_size / CASE WHEN role_1_forks THEN role_2_size ELSE 1 END) / 2 > 1
                THEN NULL
              ELSE 0
            END)
      ELSE 0
    END AS swing_1,
    max(CASE WHEN lub_1 > glb_1 THEN lub_1::numeric - glb_1::numeric ELSE 0 END::numeric) AS width_1
  FROM tallies
  WHERE role_1_size > 1
  GROUP BY role_1_key_1, group_number, bundle_1, bundle_2, role_1_pick_2,
    CASE WHEN NOT role_1_forks THEN role_2_pick END
), sales_store_id_blame AS (
  -- Those swings added up for each key.
  SELECT part_1, sum(least(swing_1, width_1)) AS swing_1, count(*) AS group_count,
    (array_agg(group_number ORDER BY group_number))[1:100] AS group_numbers
  FROM (
    SELECT part_1, group_number, bool_or(decides) AS decides, max(width_1) AS width_1, sum(swing_1) AS swing_1
    FROM (
      SELECT part_1, group_number, bool_or(decides) AS decides, max(width_1) AS width_1, max(swing_1) AS swing_1
      FROM sales_store_id_swings
      GROUP BY part_1, group_number, bundle_1, bundle_2
    ) AS by_bundle
    GROUP BY part_1, group_number
  ) AS by_group
  WHERE least(swing_1, width_1) > 0 OR decides
  GROUP BY part_1
), sales_amount_swings AS (
  -- How far this choice moves each aggregate while the others are held still.
  SELECT role_1_key_1 AS part_1, group_number, bundle_1, bundle_2,
    NOT (sum(1::float8 / role_1_size_2) + min(1::float8 / role_1_size_2) / 2 > 1 OR bool_and(present)) AS decides,
    CASE
      WHEN greatest(max(tally_1),
          CASE WHEN sum(1::float8 / role_1_size_2) + min(1::float8 / role_1_size_2) / 2 > 1 THEN NULL ELSE 0 END)
          > least(min(tally_1),
            CASE WHEN sum(1::float8 / role_1_size_2) + min(1::float8 / role_1_size_2) / 2 > 1 THEN NULL ELSE 0 END)
        THEN greatest(max(tally_1),
          CASE WHEN sum(1::float8 / role_1_size_2) + min(1::float8 / role_1_size_2) / 2 > 1 THEN NULL ELSE 0 END)
          - least(min(tally_1),
            CASE WHEN sum(1::float8 / role_1_size_2) + min(1::float8 / role_1_size_2) / 2 > 1 THEN NULL ELSE 0 END)
      ELSE 0
    END AS swing_1,
    max(CASE WHEN lub_1 > glb_1 THEN lub_1::numeric - glb_1::numeric ELSE 0 END::numeric) AS width_1
  FROM tallies
  WHERE role_1_size_2 > 1
  GROUP BY role_1_key_1, group_number, bundle_1, bundle_2, role_1_pick, role_2_pick
), sales_amount_blame AS (
  -- Those swings added up for each key.
  SELECT part_1, sum(least(swing_1, width_1)) AS swing_1, count(*) AS group_count,
    (array_agg(group_number ORDER BY group_number))[1:100] AS group_numbers
  FROM (
    SELECT part_1, group_number, bool_or(decides) AS decides, max(width_1) AS width_1, sum(swing_1) AS swing_1
    FROM (
      SELECT part_1, group_number, bool_or(decides) AS decides, max(width_1) AS width_1, max(swing_1) AS swing_1
      FROM sales_amount_swings
      GROUP BY part_1, group_number, bundle_1, bundle_2
    ) AS by_bundle
    GROUP BY part_1, group_number
  ) AS by_group
  WHERE least(swing_1, width_1) > 0 OR decides
  GROUP BY part_1
), store_city_swings AS (
  -- How far this choice moves each aggregate while the others are held still.
  SELECT role_2_key_1 AS part_1, group_number, bundle_1, bundle_2,
    NOT (sum(1::float8 / role_2_size) + min(1::float8 / role_2_size) / 2 > 1 OR bool_and(present)) AS decides,
    CASE
      WHEN greatest(max(tally_1),
          CASE WHEN sum(1::float8 / role_2_size) + min(1::float8 / role_2_size) / 2 > 1 THEN NULL ELSE 0 END)
          > least(min(tally_1),
            CASE WHEN sum(1::float8 / role_2_size) + min(1::float8 / role_2_size) / 2 > 1 THEN NULL ELSE 0 END)
        THEN greatest(max(tally_1),
          CASE WHEN sum(1::float8 / role_2_size) + min(1::float8 / role_2_size) / 2 > 1 THEN NULL ELSE 0 END)
          - least(min(tally_1),
            CASE WHEN sum(1::float8 / role_2_size) + min(1::float8 / role_2_size) / 2 > 1 THEN NULL ELSE 0 END)
      ELSE 0
    END AS swing_1,
    max(CASE WHEN lub_1 > glb_1 THEN lub_1::numeric - glb_1::numeric ELSE 0 END::numeric) AS width_1
  FROM tallies
  WHERE role_2_size > 1
  GROUP BY role_2_key_1, group_number, bundle_1, bundle_2, role_1_pick, role_1_pick_2
), store_city_blame AS (
  -- Those swings added up for each key.
  SELECT part_1, sum(least(swing_1, width_1)) AS swing_1, count(*) AS group_count,
    (array_agg(group_number ORDER BY group_number))[1:100] AS group_numbers
  FROM (
    SELECT part_1, group_number, bool_or(decides) AS decides, max(width_1) AS width_1, sum(swing_1) AS swing_1
    FROM (
      SELECT part_1, group_number, bool_or(decides) AS decides, max(width_1) AS width_1, max(swing_1) AS swing_1
      FROM store_city_swings
      GROUP BY part_1, group_number, bundle_1, bundle_2
    ) AS by_bundle
    GROUP BY part_1, group_number
  ) AS by_group
  WHERE least(swing_1, width_1) > 0 OR decides
  GROUP BY part_1
), leaders AS (
  -- The gravest conflicts of each column.
  SELECT 0 AS choice,
    row_number() OVER (ORDER BY first.part_1) AS place,
    'public'::text AS schema_name, 'sales'::text AS table_name, ARRAY[first.part_1::text COLLATE "C"]::text[] AS key,
    CASE
      WHEN cardinality(array_positions(chase.store_id, chase.store_id[1])) < cardinality(chase.store_id)
        THEN ARRAY['store_id'::text COLLATE "C"]::text[]
    END AS columns,
    ARRAY(
      SELECT
        to_json(
          CASE
            WHEN cardinality(array_positions(chase.store_id, chase.store_id[1])) < cardinality(chase.store_id)
              THEN ARRAY[chase.store_id[pick]::text COLLATE "C"]::text[]
          END
        )
      FROM generate_subscripts(chase.store_id, 1) AS pick
      ORDER BY chase.store_id[pick]
    ) AS candidates,
    ARRAY[first.swing_1::text COLLATE "C"]::text[] AS widths,
    first.share, first.group_count, first.group_numbers
  FROM (
    SELECT blamed.*,
      greatest(
        0, CASE WHEN swing_1 > 0 THEN CASE WHEN swing_1 < width_1 THEN swing_1 / width_1 ELSE 1 END END
      )::numeric AS share
    FROM sales_store_id_blame AS blamed
    CROSS JOIN totals
    ORDER BY share DESC, group_count DESC, part_1
    LIMIT 20
  ) AS first
  JOIN sales_chase AS chase ON chase.sale_id = first.part_1
  UNION ALL
  SELECT 1 AS choice,
    row_number() OVER (ORDER BY first.part_1) AS place,
    'public'::text AS schema_name, 'sales'::text AS table_name, ARRAY[first.part_1::text COLLATE "C"]::text[] AS key,
    CASE
      WHEN cardinality(array_positions(chase.amount, chase.amount[1])) < cardinality(chase.amount)
        THEN ARRAY['amount'::text COLLATE "C"]::text[]
    END AS columns,
    ARRAY(
      SELECT
        to_json(
          CASE
            WHEN cardinality(array_positions(chase.amount, chase.amount[1])) < cardinality(chase.amount)
              THEN ARRAY[CAST(chase.amount[pick] AS numeric(10,2))::text COLLATE "C"]::text[]
          END
        )
      FROM generate_subscripts(chase.amount, 1) AS pick
      ORDER BY CAST(chase.amount[pick] AS numeric(10,2))
    ) AS candidates,
    ARRAY[first.swing_1::text COLLATE "C"]::text[] AS widths,
    first.share, first.group_count, first.group_numbers
  FROM (
    SELECT blamed.*,
      greatest(
        0, CASE WHEN swing_1 > 0 THEN CASE WHEN swing_1 < width_1 THEN swing_1 / width_1 ELSE 1 END END
      )::numeric AS share
    FROM sales_amount_blame AS blamed
    CROSS JOIN totals
    ORDER BY share DESC, group_count DESC, part_1
    LIMIT 20
  ) AS first
  JOIN sales_chase AS chase ON chase.sale_id = first.part_1
  UNION ALL
  SELECT 2 AS choice,
    row_number() OVER (ORDER BY first.part_1) AS place,
    'public'::text AS schema_name, 'store'::text AS table_name, ARRAY[first.part_1::text COLLATE "C"]::text[] AS key,
    CASE
      WHEN cardinality(array_positions(chase.city, chase.city[1])) < cardinality(chase.city)
        THEN ARRAY['city'::text COLLATE "C"]::text[]
    END AS columns,
    ARRAY(
      SELECT
        to_json(
          CASE
            WHEN cardinality(array_positions(chase.city, chase.city[1])) < cardinality(chase.city)
              THEN ARRAY[chase.city[pick]::text COLLATE "C"]::text[]
          END
        )
      FROM generate_subscripts(chase.city, 1) AS pick
      ORDER BY chase.city[pick]
    ) AS candidates,
    ARRAY[first.swing_1::text COLLATE "C"]::text[] AS widths,
    first.share, first.group_count, first.group_numbers
  FROM (
    SELECT blamed.*,
      greatest(
        0, CASE WHEN swing_1 > 0 THEN CASE WHEN swing_1 < width_1 THEN swing_1 / width_1 ELSE 1 END END
      )::numeric AS share
    FROM store_city_blame AS blamed
    CROSS JOIN totals
    ORDER BY share DESC, group_count DESC, part_1
    LIMIT 20
  ) AS first
  JOIN store_chase AS chase ON chase.store_id = first.part_1
)
SELECT
  json_build_object(
    'groupCount', groups,
    'widths', ARRAY[width_1::text COLLATE "C"]::text[],
    'total',
    (SELECT count(*) FROM sales_store_id_blame) + (SELECT count(*) FROM sales_amount_blame) + (
      SELECT count(*) FROM store_city_blame
    ),
    'conflicts',
    ARRAY(
      SELECT
        json_build_object(
          'schema', schema_name, 'table', table_name, 'key', key, 'columns', columns, 'candidates', candidates,
          'groupCount', group_count,
          'groups',
          ARRAY(
            SELECT to_json(ARRAY[key_1::text COLLATE "C"]::text[])
            FROM answer
            WHERE group_number = ANY (first.group_numbers)
            ORDER BY group_number
          ),
          'widths', widths, 'share', round(100 * share, 1)::text
        )
      FROM (SELECT * FROM leaders ORDER BY share DESC, group_count DESC, choice, place LIMIT 20) AS first
    ),
    'tooLarge',
    ARRAY(
      (
        SELECT json_build_object('table', 'sales'::text, 'key', ARRAY[chase.sale_id::text COLLATE "C"]::text[])
        FROM sales_chase AS chase
        WHERE 1::float8 * cardinality(chase.store_id) * cardinality(chase.amount) > 100000
        ORDER BY 1::float8 * cardinality(chase.store_id) * cardinality(chase.amount) DESC
        LIMIT 5
      )
      UNION ALL
      (
        SELECT json_build_object('table', 'store'::text, 'key', ARRAY[chase.store_id::text COLLATE "C"]::text[])
        FROM store_chase AS chase
        WHERE 1::float8 * cardinality(chase.city) > 100000
        ORDER BY 1::float8 * cardinality(chase.city) DESC
        LIMIT 5
      )
    )
  )
FROM totals
