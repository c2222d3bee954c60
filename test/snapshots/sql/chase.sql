WITH facts AS (
  -- One row for each fact, with the candidates of its columns.
  SELECT *, row_number() OVER () AS serial
  FROM (
    SELECT fact.sale_id,
      CASE WHEN fact.sold_on IS DISTINCT FROM NULL THEN ARRAY[fact.sold_on] END AS sold_on,
      CASE WHEN fact.store_id IS DISTINCT FROM NULL THEN ARRAY[fact.store_id] END AS store_id,
      CASE WHEN fact.product_id IS DISTINCT FROM NULL THEN ARRAY[fact.product_id] END AS product_id,
      CASE WHEN fact.quantity IS DISTINCT FROM NULL THEN ARRAY[fact.quantity] END AS quantity,
      CASE WHEN fact.amount IS DISTINCT FROM NULL THEN ARRAY[fact.amount] END AS amount
    FROM public.sales AS fact
    WHERE num_nulls(fact.sale_id) > 0
    UNION ALL
    SELECT fact.sale_id,
      array_agg(DISTINCT fact.sold_on) FILTER (WHERE fact.sold_on IS NOT NULL) AS sold_on,
      array_agg(DISTINCT fact.store_id) FILTER (WHERE fact.store_id IS NOT NULL) AS store_id,
      array_agg(DISTINCT fact.product_id) FILTER (WHERE fact.product_id IS NOT NULL) AS product_id,
      array_agg(DISTINCT fact.quantity) FILTER (WHERE fact.quantity IS NOT NULL) AS quantity,
      array_agg(DISTINCT fact.amount) FILTER (WHERE fact.amount IS NOT NULL) AS amount
    FROM public.sales AS fact
    WHERE num_nulls(fact.sale_id) = 0
    GROUP BY fact.sale_id
  ) AS fact
), store_chase AS (
  -- One row for each key of the dimension, with the candidates of its columns.
  SELECT dimension_1.store_id,
    array_agg(DISTINCT dimension_1.name) FILTER (WHERE dimension_1.name IS NOT NULL) AS name,
    array_agg(DISTINCT dimension_1.city) FILTER (WHERE dimension_1.city IS NOT NULL) AS city,
    array_agg(DISTINCT dimension_1.region) FILTER (WHERE dimension_1.region IS NOT NULL) AS region
  FROM public.store AS dimension_1
  WHERE dimension_1.store_id IS DISTINCT FROM NULL
  GROUP BY dimension_1.store_id
), product_chase AS (
  -- One row for each key of the dimension, with the candidates of its columns.
  SELECT dimension_2.product_id,
    array_agg(DISTINCT dimension_2.name) FILTER (WHERE dimension_2.name IS NOT NULL) AS name,
    array_agg(DISTINCT dimension_2.category) FILTER (WHERE dimension_2.category IS NOT NULL) AS category,
    array_agg(DISTINCT dimension_2.list_price) FILTER (WHERE dimension_2.list_price IS NOT NULL) AS list_price
  FROM public.product AS dimension_2
  WHERE dimension_2.product_id IS DISTINCT FROM NULL
  GROUP BY dimension_2.product_id
), store_of_facts AS (
  -- For each fact, the candidates of every key that it may refer to.
  SELECT facts.serial,
    array_agg(DISTINCT dimension_1.name) FILTER (WHERE dimension_1.name IS NOT NULL) AS name,
    array_agg(DISTINCT dimension_1.city) FILTER (WHERE dimension_1.city IS NOT NULL) AS city,
    array_agg(DISTINCT dimension_1.region) FILTER (WHERE dimension_1.region IS NOT NULL) AS region
  FROM facts
  CROSS JOIN LATERAL (SELECT unnest(facts.store_id) AS value) AS via_1
  JOIN public.store AS dimension_1 ON dimension_1.store_id = via_1.value
  GROUP BY facts.serial
), product_of_facts AS (
  -- For each fact, the candidates of every key that it may refer to.
  SELECT facts.serial,
    array_agg(DISTINCT dimension_2.name) FILTER (WHERE dimension_2.name IS NOT NULL) AS name,
    array_agg(DISTINCT dimension_2.category) FILTER (WHERE dimension_2.category IS NOT NULL) AS category,
    array_agg(DISTINCT dimension_2.list_price) FILTER (WHERE dimension_2.list_price IS NOT NULL) AS list_price
  FROM facts
  CROSS JOIN LATERAL (SELECT unnest(facts.product_id) AS value) AS via_1
  JOIN public.product AS dimension_2 ON dimension_2.product_id = via_1.value
  GROUP BY facts.serial
)
SELECT *
FROM (
  SELECT facts.sale_id, facts.store_id, facts.product_id, dimension_1.name AS store_name, dimension_1.city,
    dimension_1.region, dimension_2.name AS product_name, dimension_2.category, dimension_2.list_price, facts.sold_on,
    facts.quantity, facts.amount
  FROM facts
  LEFT JOIN store_of_facts AS dimension_1 ON dimension_1.serial = facts.serial
  LEFT JOIN product_of_facts AS dimension_2 ON dimension_2.serial = facts.serial
  UNION ALL
  SELECT NULL, ARRAY[dimension_1.store_id], NULL, dimension_1.name, dimension_1.city, dimension_1.region, NULL, NULL,
    NULL, NULL, NULL, NULL
  FROM store_chase AS dimension_1
  WHERE NOT EXISTS (
    SELECT
    FROM facts
    CROSS JOIN LATERAL (SELECT unnest(facts.store_id) AS value) AS via_1
    WHERE dimension_1.store_id = via_1.value
  )
  UNION ALL
  SELECT NULL, NULL, ARRAY[dimension_2.product_id], NULL, NULL, NULL, dimension_2.name, dimension_2.category,
    dimension_2.list_price, NULL, NULL, NULL
  FROM product_chase AS dimension_2
  WHERE NOT EXISTS (
    SELECT
    FROM facts
    CROSS JOIN LATERAL (SELECT unnest(facts.product_id) AS value) AS via_1
    WHERE dimension_2.product_id = via_1.value
  )
) AS chase
ORDER BY 1
/* starchase: answers=off */
