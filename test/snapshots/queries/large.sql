-- The SQL that only large tables get.
--- indexed {"stored": true}
SELECT city, sum(amount) FROM large.orders JOIN store USING (store_id) GROUP BY city
--- unindexed
SELECT store_id, sum(amount) FROM large.unindexed GROUP BY store_id
--- many-rows-for-each-key
SELECT store_id, sum(amount) FROM large.crowded GROUP BY store_id
--- narrow-filter {"stored": true}
SELECT sum(amount) FROM large.orders WHERE day = 5
--- narrow-filter-unindexed
SELECT sum(amount) FROM large.unindexed WHERE day = 5
--- filtered-dimension {"stored": true}
SELECT store_id, count(*) FROM large.orders JOIN large.customer USING (customer_id) WHERE tier = 'tier1' GROUP BY 1
--- dimension-of-few-facts
SELECT tier, count(*) FROM large.orders JOIN large.customer USING (customer_id) WHERE day = 5 GROUP BY tier
--- count-distinct
SELECT store_id, count(DISTINCT day), sum(amount) FROM large.orders GROUP BY store_id
