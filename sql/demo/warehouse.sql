-- One quarter of a small chain of bicycle shops. Like most warehouses it has no constraints,
-- and two systems feed it: the tills and the back office. They do not always agree.

CREATE TABLE store (store_id int, name text, city text, region text);
CREATE TABLE product (product_id int, name text, category text, list_price numeric(8, 2));
CREATE TABLE sales (sale_id int, sold_on date, store_id int, product_id int, quantity int, amount numeric(10, 2));

-- What the tills report.

INSERT INTO store VALUES
  (1, 'Bastille',    'Paris',      'North'),
  (2, 'Montmartre',  'Paris',      'North'),
  (3, 'Presqu''île', 'Lyon',       'South'),
  (4, 'Vieux-Port',  'Marseille',  'South'),
  (5, 'Grand-Place', 'Lille',      NULL),
  (6, 'Outlet',      'Lyon',       'South'),
  (7, 'Chartrons',   'Bordeaux',   'West'),
  (8, 'Krutenau',    'Strasbourg', 'East'); -- not open yet

INSERT INTO product VALUES
  (1, 'City bike',    'Bikes',       540.00),
  (2, 'Folding bike', 'Bikes',       720.00),
  (3, 'Helmet',       'Clothing',     59.00),
  (4, 'Rain jacket',  'Clothing',     89.00),
  (5, 'U-lock',       'Accessories',  42.50),
  (6, 'Pannier',      'Accessories',  68.00),
  (7, 'Tyre',         'Parts',        31.90);

-- Drawn from a hash of the sale's number, so the same on every run.
INSERT INTO sales
SELECT sale_id, date '2025-01-02' + (sale_id - 1001) * 88 / 240, store_id, product_id, quantity, quantity * list_price
FROM generate_series(1001, 1240) AS sale_id,
  decode(md5(sale_id::text), 'hex') AS dice,
  LATERAL (SELECT 1 + get_byte(dice, 0) % 7 AS store_id, 1 + get_byte(dice, 1) % 7 AS drawn) AS draws
  JOIN product ON product_id = drawn,
  LATERAL (SELECT CASE category WHEN 'Bikes' THEN 1 ELSE 1 + get_byte(dice, 2) % 3 END AS quantity) AS counts
ORDER BY sale_id;

INSERT INTO sales VALUES
  (1241, '2025-03-31', 1, 2,    5, 3600.00),
  (1242, '2025-03-31', 4, 1,    4, 2160.00),
  (1243, '2025-03-31', 7, 5,    1,    NULL), -- a gap that nothing fills
  (1244, '2025-03-31', 9, 7,    2,   63.80), -- a store that is in no list
  (1245, '2025-03-31', 2, NULL, 1,   25.00); -- a repair job, which has no product

-- What the back office loaded on top.

INSERT INTO store VALUES
  (5, 'Grand-Place', 'Lille', 'North'), -- fills a gap, which is no conflict
  (6, 'Outlet',      'Paris', 'North'); -- a conflict in attributes

INSERT INTO product VALUES
  (3, 'Helmet', 'Accessories', 59.00);

INSERT INTO sales VALUES
  (1241, '2025-03-31', 1, 2, 5, 3060.00), -- a conflict in a measure: with or without the discount
  (1242, '2025-03-31', 3, 1, 4, 2160.00); -- a conflict in a foreign key: which store sold it

-- One week was loaded twice. Exact copies are no conflict, but plain SQL counts them.
INSERT INTO sales SELECT * FROM sales WHERE sold_on BETWEEN '2025-02-10' AND '2025-02-16';

-- A history: whether the chain owns a store or has franchised it, from one day up to another.

CREATE SCHEMA office;
CREATE TABLE office.contract (store_id int, model text, valid_from date, valid_to date, source text);

INSERT INTO office.contract VALUES
  (1, 'Owned',     '2020-01-01', '9999-12-31', 'legal'),
  (2, 'Owned',     '2021-06-01', '9999-12-31', 'legal'),
  (3, 'Owned',     '2020-01-01', '9999-12-31', 'legal'),
  (4, 'Franchise', '2022-04-01', '9999-12-31', 'legal'),
  (5, 'Owned',     '2020-01-01', '2025-03-01', 'legal'), -- two versions, which is no conflict
  (5, 'Franchise', '2025-03-01', '9999-12-31', 'legal'),
  (6, 'Owned',     '2024-09-01', '9999-12-31', 'legal'),
  (7, 'Franchise', '2023-01-01', '9999-12-31', 'legal'),
  (5, 'Franchise', '2025-02-01', '9999-12-31', 'tills'), -- a month early: a preference settles that
  (1, 'Franchise', '2020-01-01', '9999-12-31', 'tills');

ANALYZE store, product, sales, office.contract;
