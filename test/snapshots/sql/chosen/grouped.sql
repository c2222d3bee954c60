SELECT sale_id, amount FROM (
  SELECT *
  FROM (
    SELECT raw.sale_id, CAST(mode() WITHIN GROUP (ORDER BY raw.amount) AS numeric(10,2)) AS amount
    FROM public.sales AS raw
    WHERE raw.sale_id IS NOT NULL
    GROUP BY raw.sale_id
    UNION ALL
    SELECT raw.sale_id, raw.amount FROM public.sales AS raw WHERE raw.sale_id IS NULL
  ) AS starchase_chosen
) AS sales
