-- Revenue by city
SELECT city, sum(amount) AS revenue
FROM sales JOIN store USING (store_id)
GROUP BY city ORDER BY city;

-- Weekly revenue in the South
-- Week 7 was loaded twice, and one store is listed in two regions.
SELECT date_trunc('week', sold_on)::date AS week, sum(amount) AS revenue
FROM shop WHERE region = 'South'
GROUP BY week ORDER BY week;

-- Cities above 12,000
-- These earn the quarter's bonus.
SELECT city, sum(amount) AS revenue
FROM sales JOIN store USING (store_id)
GROUP BY city HAVING sum(amount) > 12000 ORDER BY revenue DESC;

-- Share of franchises
-- By the contract that held on the day of each sale. Where legal and the tills differ, legal is right.
SELECT model, round(100 * sum(amount) / sum(sum(amount)) OVER (), 1) AS percent
FROM sales JOIN office.contract USING (store_id)
WHERE sold_on >= valid_from AND sold_on < valid_to
GROUP BY model ORDER BY model;

-- Units sold
SELECT name AS product, sum(quantity) AS units
FROM sales JOIN product USING (product_id)
GROUP BY name ORDER BY units DESC;

-- Total revenue
SELECT sum(amount) AS revenue FROM sales;
