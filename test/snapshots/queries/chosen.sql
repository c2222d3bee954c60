-- The chosen repair. Only the last three have ranges beside it.
--- split {"answers": "chosen", "bounds": "none", "stored": true}
SELECT sale_id, amount FROM sales WHERE quantity > 4
--- whole-rows {"answers": "chosen", "bounds": "none", "repairs": "rows", "stored": true}
SELECT name, city FROM store
--- view {"answers": "chosen", "bounds": "none"}
SELECT * FROM city_sales
--- rules {"answers": "chosen", "bounds": "none", "stored": true}
SELECT amount FROM ruled.payment UNION ALL SELECT amount FROM ruled.ticket WHERE city = 'Lyon'
--- history {"answers": "chosen", "bounds": "none"}
SELECT store_id, model FROM office.contract
--- lookup {"answers": "chosen", "bounds": "none"}
SELECT amount FROM large.orders WHERE id = 7
--- large-rows {"answers": "chosen", "bounds": "none", "stored": true}
SELECT id, amount FROM large.unindexed
--- large-block {"answers": "chosen", "bounds": "none", "stored": true}
SELECT city, sum(amount) FROM large.orders JOIN store USING (store_id) GROUP BY city
--- ranges {"answers": "chosen"}
SELECT store_id, sum(amount) AS revenue FROM sales GROUP BY store_id ORDER BY revenue DESC
--- ranges-of-a-star {"answers": "chosen"}
SELECT count(*) FROM shop WHERE city = 'Lyon'
--- ranges-of-a-large-block {"answers": "chosen", "stored": true}
SELECT city, sum(amount) FROM large.orders JOIN store USING (store_id) GROUP BY city
