--- a series for each store
SELECT floor(extract(epoch from s.sold_at)/604800)*604800 AS "time", st.name AS metric, sum(s.amount) AS "amount" FROM sales s JOIN store st ON st.store_id = s.store_id WHERE s.sold_at BETWEEN '2024-01-01T00:00:00Z' AND '2024-03-01T00:00:00Z' GROUP BY 1, 2 ORDER BY 1, 2
--- date_bin
SELECT date_bin('14 days', sold_at, TIMESTAMPTZ '2024-01-01') AS time, min(amount), max(amount), avg(amount) FROM sales GROUP BY time ORDER BY time
--- a template variable
SELECT DISTINCT name AS __text, store_id AS __value FROM store WHERE region IN ('EU','US') ORDER BY 1
--- a stat panel
SELECT max(sold_at) AS "time", count(*) AS "orders" FROM sales WHERE store_id IN ('1','2')
--- a constant as the metric
SELECT date_trunc('month', sold_at) AS "time", 'returns' AS metric, count(*) FILTER (WHERE returned) AS value FROM sales GROUP BY 1 ORDER BY 1
--- a percentage
SELECT date_trunc('month', sold_at) AS "time", round(100.0 * count(*) FILTER (WHERE returned) / count(*), 2) AS "return %" FROM sales GROUP BY 1 ORDER BY 1
--- two series in a union
SELECT date_trunc('month', sold_at) AS "time", 'gross' AS metric, sum(amount) AS value FROM sales GROUP BY 1 UNION ALL SELECT date_trunc('month', sold_at), 'discount', sum(discount) FROM sales WHERE discount > 0 GROUP BY 1 ORDER BY 1, 2
--- epoch seconds
SELECT extract(epoch from date_trunc('week', day))::bigint AS time, sum(qty)::float8 / 7 AS "per day" FROM sales WHERE extract(epoch from sold_at) >= 1704067200 GROUP BY 1 ORDER BY 1
--- a gauge
SELECT least(greatest(sum(amount) / 300, 0), 100) AS progress FROM sales WHERE note ~ '^a.b$'
--- a status
SELECT status, bool_and(weight < 15) AS light, bool_or(insured IS NULL) AS uninsured, every(distance > 0) FROM shipment GROUP BY status ORDER BY status
