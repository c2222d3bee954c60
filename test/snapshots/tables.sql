-- Tables beside the demo's, with the rules of tables.yaml.
CREATE SCHEMA ruled;
CREATE TABLE ruled.payment (id int, amount numeric, updated_at timestamp);
CREATE TABLE ruled.flight (code text, delay int);
CREATE TABLE ruled.member (email text, plan text, is_current boolean);
CREATE TABLE ruled.ticket (id int, store_id int, city text, amount numeric);
CREATE VIEW city_sales AS SELECT city, amount FROM sales JOIN store USING (store_id);

-- Small tables whose statistics say that they are large. ANALYZE reads all their rows, so it always finds the same.
CREATE SCHEMA large;
CREATE TABLE large.customer WITH (autovacuum_enabled = false) AS
  SELECT n AS customer_id, 'tier' || n % 3 AS tier FROM generate_series(1, 500) n;
CREATE TABLE large.orders WITH (autovacuum_enabled = false) AS
  SELECT n AS id, n % 500 AS customer_id, n % 7 AS store_id, n % 400 AS day, n % 9 AS amount
  FROM generate_series(1, 2000) n;
CREATE INDEX ON large.customer (customer_id);
CREATE INDEX ON large.orders (id);
CREATE TABLE large.unindexed WITH (autovacuum_enabled = false) AS TABLE large.orders;
CREATE TABLE large.crowded WITH (autovacuum_enabled = false) AS SELECT id % 20 AS id, store_id, amount FROM large.orders;
ANALYZE large.customer, large.orders, large.unindexed, large.crowded;
UPDATE pg_class SET reltuples = CASE relname WHEN 'customer' THEN 100000 ELSE 600000 END
WHERE relnamespace = 'large'::regnamespace AND relkind = 'r';
