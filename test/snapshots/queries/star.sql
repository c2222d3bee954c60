-- One star block, over small tables.
--- sum-by-city {"stored": true}
SELECT city, sum(amount) AS revenue FROM sales JOIN store USING (store_id) GROUP BY city ORDER BY city
--- sum-by-city-possible {"answers": "possible"}
SELECT city, sum(amount) AS revenue FROM sales JOIN store USING (store_id) GROUP BY city ORDER BY city
--- sum-by-city-strong {"answers": "strong"}
SELECT city, sum(amount) AS revenue FROM sales JOIN store USING (store_id) GROUP BY city ORDER BY city
--- one-bound {"bounds": "lub"}
SELECT store_id, sum(amount) AS revenue FROM sales GROUP BY store_id
--- whole-rows {"repairs": "rows", "stored": true}
SELECT category, sum(quantity * amount) AS weight FROM sales JOIN product USING (product_id) GROUP BY category
--- count {"stored": true}
SELECT count(*) FROM sales
--- filter {"stored": true}
SELECT sum(amount) FROM sales WHERE quantity > 1 AND sold_on >= '2024-02-01'
--- parameter
SELECT sum(amount) FROM sales WHERE store_id = $1
--- min-and-max
SELECT store_id, min(amount), max(sold_on) FROM sales GROUP BY store_id
--- average
SELECT region, avg(amount) FROM sales JOIN store USING (store_id) GROUP BY region
--- count-distinct
SELECT city, count(DISTINCT product_id) FROM sales JOIN store USING (store_id) GROUP BY city
--- aggregate-filter
SELECT count(*) FILTER (WHERE quantity > 1) AS several, bool_or(amount > 500) AS large FROM sales
--- dimension-alone {"stored": true}
SELECT region, count(*) FROM store GROUP BY region
--- distinct
SELECT DISTINCT city FROM store
--- two-dimensions
SELECT city, category, sum(amount) FROM sales JOIN store USING (store_id) JOIN product USING (product_id)
WHERE region = 'North' GROUP BY city, category
--- left-join {"stored": true}
SELECT category, count(*) FROM sales LEFT JOIN product USING (product_id) GROUP BY category
--- left-join-from-a-dimension
SELECT name, count(sale_id) FROM store LEFT JOIN sales USING (store_id) GROUP BY name
--- two-roles {"stored": true}
SELECT a.city, b.city, count(*) FROM sales s
JOIN store a ON a.store_id = s.store_id JOIN store b ON b.store_id = s.quantity GROUP BY 1, 2
--- exists-by-key
SELECT count(*) FROM sales s WHERE EXISTS (SELECT FROM store t WHERE t.store_id = s.store_id AND city = 'Lyon')
--- merged-subquery
SELECT month, sum(net) FROM (SELECT date_trunc('month', sold_on) AS month, amount / 1.2 AS net FROM sales) s GROUP BY 1
--- rollup
SELECT region, city, sum(amount) FROM sales JOIN store USING (store_id) GROUP BY ROLLUP (region, city)
--- having
SELECT store_id FROM sales GROUP BY store_id HAVING count(*) > 10
--- arithmetic
SELECT store_id, round(max(amount) - min(amount)) AS spread FROM sales GROUP BY store_id
--- ratio
SELECT sum(amount) / nullif(sum(quantity), 0) AS unit_price FROM sales
--- case
SELECT store_id, CASE WHEN count(*) > 20 THEN 'busy' ELSE 'quiet' END AS load FROM sales GROUP BY store_id
--- top-three
SELECT product_id, sum(amount) AS revenue FROM sales GROUP BY product_id ORDER BY revenue DESC LIMIT 3
--- wrapper
SELECT id FROM (SELECT store_id AS id, sum(amount) AS revenue FROM sales GROUP BY 1) s WHERE revenue > 9000
--- union-all
SELECT 'stores' AS what, count(*) FROM store UNION ALL SELECT 'products', count(*) FROM product
--- star
SELECT category, sum(amount) FROM shop GROUP BY category
--- standard-query {"stored": true}
SELECT store_id, city FROM shop
