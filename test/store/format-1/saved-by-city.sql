-- SELECT city, count(*), sum(qty), min(qty) FROM sales JOIN shop USING (shop_id) GROUP BY city ORDER BY city
WITH starchase AS (
  SELECT 'rewritten by starchase' AS marker
),
sales_chase AS (
  SELECT
    sales.id,
    sales.line,
    coalesce(sales."shop_id[]", ARRAY[sales.shop_id]) AS shop_id,
    coalesce(sales."qty[]", ARRAY[sales.qty]) AS qty
  FROM starchase_store.sales_02d615c8bade AS sales
  WHERE
    NOT EXISTS (
      SELECT
      FROM starchase_store.sales_02d615c8bade_changed() AS repeated
      WHERE repeated.id = sales.id AND repeated.line = sales.line
    )
    AND CASE WHEN num_nulls(sales.id, sales.line) = 0 THEN 1 ELSE 0 END = 1
  UNION ALL
  SELECT
    sales.id,
    sales.line,
    coalesce(array_agg(DISTINCT sales.shop_id) FILTER (WHERE sales.shop_id IS NOT NULL), '{NULL}') AS shop_id,
    coalesce(array_agg(DISTINCT sales.qty) FILTER (WHERE sales.qty IS NOT NULL), '{NULL}') AS qty
  FROM public.sales AS sales
  WHERE
    EXISTS (
      SELECT
      FROM starchase_store.sales_02d615c8bade_changed() AS repeated
      WHERE repeated.id = sales.id AND repeated.line = sales.line
    )
  GROUP BY sales.id, sales.line
),
shop_chase AS (
  SELECT shop.shop_id, coalesce(shop."city[]", ARRAY[shop.city]) AS city
  FROM starchase_store.shop_b749f1013263 AS shop
  WHERE
    NOT EXISTS (
      SELECT
      FROM starchase_store.shop_b749f1013263_changed() AS repeated
      WHERE repeated.shop_id = shop.shop_id
    )
    AND CASE WHEN num_nulls(shop.shop_id) = 0 THEN 1 ELSE 0 END = 1
  UNION ALL
  SELECT
    shop.shop_id,
    coalesce(array_agg(DISTINCT shop.city) FILTER (WHERE shop.city IS NOT NULL), '{NULL}') AS city
  FROM public.shop AS shop
  WHERE
    EXISTS (
      SELECT
      FROM starchase_store.shop_b749f1013263_changed() AS repeated
      WHERE repeated.shop_id = shop.shop_id
    )
  GROUP BY shop.shop_id
),
shop_options AS (
  SELECT
    chase.shop_id,
    (chase.city)[(choice.number - 1) % cardinality(chase.city) + 1] AS city,
    choice.number::integer AS option,
    1::float8 / (cardinality(chase.city)) AS share
  FROM shop_chase AS chase
  CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[cardinality(chase.city)])) WITH ORDINALITY AS choice (filler, number)
  WHERE choice.filler < 1
),
shop_keys AS (
  SELECT shop.shop_id, shop.city, 0 AS option, 1::float8 AS share
  FROM public.shop AS shop
  LEFT JOIN starchase_store.shop_b749f1013263 AS repeated ON repeated.shop_id = shop.shop_id
  WHERE
    CASE WHEN num_nonnulls(repeated.shop_id) = 0 THEN true END IS NOT NULL
    AND NOT EXISTS (
      SELECT
      FROM starchase_store.shop_b749f1013263_changed() AS repeated
      WHERE repeated.shop_id = shop.shop_id
    )
  UNION ALL
  SELECT * FROM shop_options
),
single_facts AS (
  SELECT
    shop.city AS key_1,
    CASE WHEN shop.share < 1 THEN shop.shop_id END AS bundle_1,
    CASE WHEN shop.share < 1 THEN shop.option END AS option_1,
    shop.share,
    1 AS argument_1,
    sales.qty AS argument_2,
    sales.qty AS argument_3
  FROM (
    SELECT
      sales.id,
      sales.line,
      sales.shop_id,
      sales.qty,
      0 AS option,
      1::float8 AS share,
      false AS forks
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
  LEFT JOIN unnest(ARRAY(
    SELECT ROW(shop_id, city, option, share)
    FROM shop_keys
  )) AS shop (shop_id integer, city text, option integer, share float8) ON (sales.shop_id = shop.shop_id)
  WHERE CASE WHEN shop.shop_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
),
sales_options AS (
  SELECT
    chase.id,
    chase.line,
    (chase.shop_id)[(choice.number - 1) % cardinality(chase.shop_id) + 1] AS shop_id,
    (chase.qty)[(choice.number - 1) / (cardinality(chase.shop_id)) % cardinality(chase.qty) + 1] AS qty,
    choice.number::integer AS option,
    1::float8 / (cardinality(chase.shop_id) * cardinality(chase.qty)) AS share,
    cardinality(chase.shop_id) > 1 AS forks
  FROM sales_chase AS chase
  CROSS JOIN LATERAL unnest(array_fill(0, ARRAY[cardinality(chase.shop_id) * cardinality(chase.qty)])) WITH ORDINALITY AS choice (filler, number)
  WHERE choice.filler < 1
),
fact_worlds AS (
  SELECT
    shop.city AS key_1,
    CASE WHEN (shop.share < 1 AND (NOT sales.forks)) THEN shop.shop_id END AS bundle_1,
    CASE WHEN (shop.share < 1 AND (NOT sales.forks)) THEN shop.option END AS option_1,
    CASE WHEN sales.forks THEN 1 ELSE shop.share END AS share,
    sales.id AS fact_1,
    sales.line AS fact_2,
    CASE WHEN sales.forks THEN shop.share * sales.share ELSE sales.share END AS own_share,
    (sales.forks AND shop.share < 1) AS tangled,
    1 AS argument_1,
    sales.qty AS argument_2,
    sales.qty AS argument_3
  FROM sales_options AS sales
  LEFT JOIN unnest(ARRAY(
    SELECT ROW(shop_id, city, option, share)
    FROM shop_keys
  )) AS shop (shop_id integer, city text, option integer, share float8) ON (sales.shop_id = shop.shop_id)
  WHERE CASE WHEN shop.shop_id IS DISTINCT FROM NULL THEN true END IS NOT NULL
),
pieces AS (
  SELECT
    key_1,
    bundle_1,
    option_1,
    share,
    false AS tangled,
    true AS present,
    nullif(count(argument_1), 0) AS count_1_lo,
    nullif(count(argument_1), 0) AS count_1_hi,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_1_certain,
    nullif(count(argument_1), 0) IS DISTINCT FROM NULL AS count_1_full,
    sum(argument_2) AS sum_2_lo,
    sum(argument_2) AS sum_2_hi,
    sum(argument_2) IS DISTINCT FROM NULL AS sum_2_certain,
    sum(argument_2) IS DISTINCT FROM NULL AS sum_2_full,
    sum(argument_2) AS sum_2_min,
    sum(argument_2) AS sum_2_max,
    min(argument_3) AS min_3_lo,
    min(argument_3) AS min_3_hi,
    min(argument_3) IS DISTINCT FROM NULL AS min_3_certain,
    min(argument_3) IS DISTINCT FROM NULL AS min_3_full
  FROM single_facts
  GROUP BY key_1, bundle_1, option_1, share
  UNION ALL
  SELECT
    key_1,
    bundle_1,
    option_1,
    share,
    bool_or(tangled),
    sum(own_share) + min(own_share) / 2 > 1,
    min(nullif(num_nonnulls(argument_1), 0)),
    max(nullif(num_nonnulls(argument_1), 0)),
    sum(own_share) + min(own_share) / 2 > 1 AND count(nullif(num_nonnulls(argument_1), 0)) = count(*),
    count(nullif(num_nonnulls(argument_1), 0)) = count(*),
    min(argument_2),
    max(argument_2),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_2) = count(*),
    count(argument_2) = count(*),
    min(argument_2),
    max(argument_2),
    min(argument_3),
    max(argument_3),
    sum(own_share) + min(own_share) / 2 > 1 AND count(argument_3) = count(*),
    count(argument_3) = count(*)
  FROM fact_worlds
  GROUP BY fact_1, fact_2, key_1, bundle_1, option_1, share
),
bundle_worlds AS (
  SELECT
    key_1,
    bundle_1,
    option_1,
    share,
    bool_or(tangled) AS tangled,
    coalesce(bool_or(present), false) AS present,
    coalesce(sum(count_1_lo) FILTER (WHERE count_1_certain), min(count_1_lo)) AS count_1_lo,
    sum(count_1_hi) AS count_1_hi,
    coalesce(bool_or(count_1_certain), false) AS count_1_certain,
    bool_and(count_1_full) AS count_1_full,
    coalesce(sum(sum_2_lo) FILTER (WHERE sum_2_certain OR sum_2_lo < '0'), min(sum_2_lo)) AS sum_2_lo,
    coalesce(sum(sum_2_hi) FILTER (WHERE sum_2_certain OR sum_2_hi > '0'), max(sum_2_hi)) AS sum_2_hi,
    coalesce(bool_or(sum_2_certain), false) AS sum_2_certain,
    bool_and(sum_2_full) AS sum_2_full,
    min(sum_2_min) AS sum_2_min,
    max(sum_2_max) AS sum_2_max,
    min(min_3_lo) AS min_3_lo,
    coalesce(min(min_3_hi) FILTER (WHERE min_3_certain), max(min_3_hi)) AS min_3_hi,
    coalesce(bool_or(min_3_certain), false) AS min_3_certain,
    bool_and(min_3_full) AS min_3_full
  FROM pieces
  GROUP BY key_1, bundle_1, option_1, share
),
bundles AS (
  SELECT
    key_1,
    bool_or(tangled) AS tangled,
    sum(share) + min(share) / 2 > 1 AND bool_and(present) AS present,
    min(count_1_lo) AS count_1_lo,
    max(count_1_hi) AS count_1_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(count_1_certain) AS count_1_certain,
    bool_and(count_1_full) AS count_1_full,
    min(sum_2_lo) AS sum_2_lo,
    max(sum_2_hi) AS sum_2_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(sum_2_certain) AS sum_2_certain,
    bool_and(sum_2_full) AS sum_2_full,
    min(sum_2_min) AS sum_2_min,
    max(sum_2_max) AS sum_2_max,
    min(min_3_lo) AS min_3_lo,
    max(min_3_hi) AS min_3_hi,
    sum(share) + min(share) / 2 > 1 AND bool_and(min_3_certain) AS min_3_certain,
    bool_and(min_3_full) AS min_3_full
  FROM bundle_worlds
  GROUP BY key_1, bundle_1
),
groups AS (
  SELECT
    key_1,
    coalesce(bool_or(present), false) AS present,
    bool_or(tangled) IS NOT TRUE AS independent,
    coalesce(sum(count_1_lo) FILTER (WHERE count_1_certain), min(count_1_lo)) AS count_1_lo,
    sum(count_1_hi) AS count_1_hi,
    coalesce(bool_or(count_1_certain), false) AS count_1_certain,
    bool_and(count_1_full) AS count_1_full,
    coalesce(sum(sum_2_lo) FILTER (WHERE sum_2_certain OR sum_2_lo < '0'), min(sum_2_lo)) AS sum_2_lo,
    coalesce(sum(sum_2_hi) FILTER (WHERE sum_2_certain OR sum_2_hi > '0'), max(sum_2_hi)) AS sum_2_hi,
    coalesce(bool_or(sum_2_certain), false) AS sum_2_certain,
    bool_and(sum_2_full) AS sum_2_full,
    min(sum_2_min) AS sum_2_min,
    max(sum_2_max) AS sum_2_max,
    min(min_3_lo) AS min_3_lo,
    coalesce(min(min_3_hi) FILTER (WHERE min_3_certain), max(min_3_hi)) AS min_3_hi,
    coalesce(bool_or(min_3_certain), false) AS min_3_certain,
    bool_and(min_3_full) AS min_3_full
  FROM bundles
  GROUP BY key_1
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
    ((NOT (range_2.lo IS DISTINCT FROM NULL)) OR ((range_2.lo IS DISTINCT FROM NULL) AND (range_2.tight OR ((range_2.lo = range_2.hi) IS TRUE)))) AS tight_2,
    range_3.lo AS glb_3,
    range_3.hi AS lub_3,
    ((NOT (range_3.lo IS DISTINCT FROM NULL)) OR ((range_3.reached AND (range_3.lo IS DISTINCT FROM NULL)) AND (range_3.tight OR ((range_3.lo = range_3.hi) IS TRUE)))) AS tight_3
  FROM kept AS groups
  LEFT JOIN LATERAL (
    SELECT
      CASE WHEN groups.count_1_certain THEN CAST(groups.count_1_lo AS bigint) ELSE least(CAST(groups.count_1_lo AS bigint), 0) END AS lo,
      CASE WHEN groups.count_1_certain THEN CAST(groups.count_1_hi AS bigint) ELSE greatest(CAST(groups.count_1_hi AS bigint), 0) END AS hi
    OFFSET 0
  ) AS range_1 ON true
  LEFT JOIN LATERAL (
    SELECT
      CASE WHEN groups.sum_2_certain THEN CAST(groups.sum_2_lo AS bigint) ELSE least(CAST(groups.sum_2_lo AS bigint), '0') END AS lo,
      CASE WHEN groups.sum_2_certain THEN CAST(groups.sum_2_hi AS bigint) ELSE greatest(CAST(groups.sum_2_hi AS bigint), '0') END AS hi,
      (groups.independent OR (((CAST(groups.sum_2_min AS bigint) >= '0') IS TRUE) OR ((CAST(groups.sum_2_max AS bigint) <= '0') IS TRUE))) AS tight
    OFFSET 0
  ) AS range_2 ON true
  LEFT JOIN LATERAL (
    SELECT
      groups.min_3_lo AS lo,
      groups.min_3_hi AS hi,
      groups.min_3_certain AS certain,
      (groups.min_3_lo IS DISTINCT FROM NULL) AS reached,
      (NOT groups.min_3_certain) AS gap,
      (groups.independent OR groups.min_3_certain) AS tight
    OFFSET 0
  ) AS range_3 ON true
)
SELECT
  groups.key_1 AS city,
  groups.glb_1 AS count_glb,
  groups.lub_1 AS count_lub,
  groups.glb_2 AS sum_glb,
  groups.lub_2 AS sum_lub,
  groups.glb_3 AS min_glb,
  groups.lub_3 AS min_lub,
  (groups.tight_1 AND groups.tight_2 AND groups.tight_3) AS tight,
  groups.certain AS certain
FROM ranges AS groups
ORDER BY groups.key_1
