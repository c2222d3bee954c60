/** The keys have their schema, so they hold under pg_dump's empty search_path too. */
export const KEYS = { 'public.customer': ['id'], 'public.invoice': ['id'] };

/** 30 customers and 200 invoices, with repeated rows, conflicts in every column, and gaps. */
export const DIRTY = `
  CREATE TABLE customer (id int, name text, country text);
  INSERT INTO customer SELECT i, 'Customer ' || i, (ARRAY['Chile', 'India', 'Norway', 'Togo'])[1 + i % 4]
    FROM generate_series(1, 30) i;
  INSERT INTO customer SELECT id, name || ' Ltd', 'India' FROM customer WHERE id % 7 = 0;
  INSERT INTO customer SELECT id, NULL, 'Togo' FROM customer WHERE id % 5 = 0;

  CREATE TABLE invoice (id int, customer_id int, issued date, total numeric(10, 2));
  INSERT INTO invoice SELECT i, 1 + i * 7 % 30, date '2024-01-01' + i, i * 37 % 101 + 0.5
    FROM generate_series(1, 200) i;
  INSERT INTO invoice SELECT * FROM invoice WHERE id % 10 = 0;
  INSERT INTO invoice SELECT id, customer_id, issued + 40, total - 20 FROM invoice WHERE id % 6 = 0;
  INSERT INTO invoice SELECT id, 1 + id % 30, NULL, total + 1 FROM invoice WHERE id % 14 = 0;`;

const commonest = (column: string, type: string) =>
  `(mode() WITHIN GROUP (ORDER BY ${column}))::${type} AS ${column}`;

/** The chosen repair, made without starchase: mode() takes the least of the most frequent values. */
export const CLEANED = `${DIRTY}
  CREATE SCHEMA raw; ALTER TABLE customer SET SCHEMA raw; ALTER TABLE invoice SET SCHEMA raw;
  CREATE TABLE customer AS SELECT id, ${commonest('name', 'text')}, ${commonest('country', 'text')}
    FROM raw.customer GROUP BY id;
  CREATE TABLE invoice AS SELECT id, ${commonest('customer_id', 'int')}, ${commonest('issued', 'date')},
    ${commonest('total', 'numeric(10, 2)')} FROM raw.invoice GROUP BY id;
  ALTER TABLE customer ADD PRIMARY KEY (id); ALTER TABLE invoice ADD PRIMARY KEY (id);
  DROP SCHEMA raw CASCADE;`;
