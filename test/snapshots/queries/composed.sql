-- Operators above the star blocks.
--- join-of-groups
SELECT store_id, revenue, name FROM (SELECT store_id, sum(amount) AS revenue FROM sales GROUP BY 1) r
JOIN (SELECT store_id, count(*) AS name FROM store GROUP BY 1) s USING (store_id)
--- outer-join-off-the-key {"answers": "possible"}
SELECT s.store_id, count(p.product_id) FROM store s LEFT JOIN product p ON p.name < s.name GROUP BY 1
--- scalar-subquery
SELECT count(*) FROM sales WHERE amount > (SELECT max(list_price) FROM product)
--- correlated-subquery
SELECT store_id, (SELECT max(amount) FROM sales WHERE sales.store_id = store.store_id) AS best FROM store
--- not-in
SELECT count(*) FROM product WHERE product_id NOT IN (SELECT product_id FROM sales WHERE quantity > 3)
--- groups-of-groups
SELECT n, avg(top) FROM (SELECT store_id, count(*) AS n, max(amount) AS top FROM sales GROUP BY 1) s GROUP BY n
--- statistics
SELECT stddev(amount), percentile_disc(0.5) WITHIN GROUP (ORDER BY amount) AS median FROM sales
--- rank
SELECT store_id, rank() OVER (ORDER BY count(*) DESC) FROM sales GROUP BY store_id
--- running-total
SELECT sold_on, sum(sum(amount)) OVER (ORDER BY sold_on) AS to_date FROM sales GROUP BY sold_on
--- share-of-total
SELECT store_id, 100 * sum(amount) / sum(sum(amount)) OVER () AS percent FROM sales GROUP BY store_id
--- lag
SELECT sold_on, lag(count(*)) OVER (ORDER BY sold_on) AS before FROM sales GROUP BY sold_on
--- range-frame
SELECT quantity, max(count(*)) OVER (ORDER BY quantity RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING) FROM sales GROUP BY 1
--- except
SELECT store_id FROM store EXCEPT SELECT store_id FROM sales GROUP BY 1 HAVING count(*) > 30
--- limit-inside
SELECT sum(n) FROM (SELECT store_id, count(*) AS n FROM sales GROUP BY 1 ORDER BY n DESC LIMIT 3) s
