--- big number
SELECT count(*) AS count FROM public.sales LIMIT 50000
--- virtual dataset
SELECT region AS region, sum(amount) AS "SUM(amount)" FROM (SELECT s.amount, st.region FROM sales s JOIN store st ON st.store_id = s.store_id) AS virtual_table GROUP BY region ORDER BY "SUM(amount)" DESC LIMIT 100
--- sorted by a metric that is not shown
SELECT store_id AS store_id, max(qty) AS "MAX(qty)" FROM public.sales GROUP BY store_id ORDER BY sum(amount) DESC LIMIT 4
--- filter values
SELECT DISTINCT category AS column_values FROM public.product LIMIT 10000
--- custom having
SELECT product_id AS product_id, COUNT(DISTINCT store_id) AS "COUNT_DISTINCT(store_id)" FROM public.sales WHERE ((qty > 0)) GROUP BY product_id HAVING ((SUM(amount) > 4300) AND (COUNT(*) BETWEEN 2 AND 100)) ORDER BY product_id LIMIT 1000
--- ratio metric
SELECT DATE_TRUNC('quarter', day) AS __timestamp, SUM(discount) / SUM(amount) AS "Discount %" FROM public.sales WHERE day >= TO_DATE('2024-01-01', 'YYYY-MM-DD') GROUP BY DATE_TRUNC('quarter', day) ORDER BY "Discount %" DESC LIMIT 10000
--- a CTE as a dataset
WITH __cte AS (SELECT * FROM sales WHERE NOT returned) SELECT qty AS qty, AVG(amount) AS "AVG(amount)" FROM __cte GROUP BY qty ORDER BY "AVG(amount)" DESC LIMIT 10
--- a view as a dataset
SELECT category AS category, region AS region, sum(qty) AS "SUM(qty)" FROM public.sales_wide WHERE category IN ('toys', 'O''Neil') AND (region IS NULL OR region IN ('EU')) GROUP BY category, region ORDER BY category, region LIMIT 10000
--- a custom column
SELECT CASE WHEN qty >= 5 THEN 'bulk' WHEN qty >= 1 THEN 'retail' END AS "Order size", count(*) AS count FROM public.sales GROUP BY CASE WHEN qty >= 5 THEN 'bulk' WHEN qty >= 1 THEN 'retail' END ORDER BY count DESC LIMIT 10000
--- an empty time range
SELECT sum(amount) AS "SUM(amount)", count(*) AS count, avg(qty) AS "AVG(qty)" FROM public.sales WHERE sold_at < TO_TIMESTAMP('1999-01-01 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US') LIMIT 50000
--- a schema probe {"empty": true}
SELECT region AS region, count(*) AS count FROM public.store WHERE 1 != 1 GROUP BY region LIMIT 0
