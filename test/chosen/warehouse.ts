import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { connect, type Starchase } from '../../src/index.js';
import { createDatabase } from '../support/database.js';

const TABLES = `
  CREATE TABLE store (store_id int, city varchar(20), size numeric(6, 1), info json);
  CREATE TABLE sales (id int NOT NULL, store_id int, day date, amount int);
  CREATE TABLE person (row_id int PRIMARY KEY, email text, name text, info json);
  CREATE TABLE region (city text, region text);
  INSERT INTO region VALUES ('Lyon', 'south'), ('Nice', 'south'), ('Paris', 'north');
  CREATE VIEW city_sales AS SELECT s.id, city, amount FROM sales s JOIN store USING (store_id);
  CREATE VIEW city_totals (town, total) AS SELECT city, sum(amount) FROM city_sales GROUP BY city;
  CREATE VIEW regional AS SELECT region, total FROM region JOIN city_totals ON town = city;
  CREATE FUNCTION label(store) RETURNS text LANGUAGE sql AS $$ SELECT $1.store_id || ':' || $1.city $$;
  CREATE AGGREGATE product(numeric) (sfunc = numeric_mul, stype = numeric);`;

const DIRTY = `
  INSERT INTO store VALUES
    (1, 'Paris', 10, '{"a":1}'), (1, 'Lyon', 10, '{"a":2}'), (1, 'Paris', NULL, '{"a":2}'),
    (2, 'Nice', 30, NULL), (2, 'Lyon', 20, NULL), (3, NULL, NULL, '[]'), (3, NULL, 5, NULL), (4, 'Nice', 7, '1'),
    (NULL, 'Metz', 1, NULL), (NULL, 'Metz', 1, NULL);
  INSERT INTO sales VALUES
    (1, 1, '2024-01-01', 10), (1, 1, '2024-01-01', 10), (2, 2, '2024-01-02', 25), (2, 1, '2024-01-02', 20),
    (3, 2, '2024-01-02', 7), (4, 3, '2024-01-03', NULL), (4, NULL, '2024-01-03', 4), (5, 9, '2024-01-04', 50),
    (6, 4, '2024-01-04', 3), (6, 4, '2024-01-04', 8), (6, 4, '2024-01-04', 8), (7, NULL, NULL, 1);
  INSERT INTO person VALUES (1, 'a@x', 'Ann', '{}'), (2, 'a@x', 'Anne', '{}'), (3, 'b@x', 'Bob', '[]');`;

/** Worked out from the rule: in the most rows, and of those the least. */
const CLEAN = `
  INSERT INTO store VALUES
    (1, 'Paris', 10, '{"a":2}'), (2, 'Lyon', 20, NULL), (3, NULL, 5, '[]'), (4, 'Nice', 7, '1'),
    (NULL, 'Metz', 1, NULL), (NULL, 'Metz', 1, NULL);
  INSERT INTO sales VALUES
    (1, 1, '2024-01-01', 10), (2, 1, '2024-01-02', 20), (3, 2, '2024-01-02', 7), (4, 3, '2024-01-03', 4),
    (5, 9, '2024-01-04', 50), (6, 4, '2024-01-04', 8), (7, NULL, NULL, 1);
  INSERT INTO person VALUES (1, 'a@x', 'Ann', '{}'), (3, 'b@x', 'Bob', '[]');
  ALTER TABLE sales ADD PRIMARY KEY (id);`;

export const CONFIG = {
  keys: { store: ['store_id'], sales: ['id'], person: ['email'] },
  stars: { shop: { fact: 'sales', dimensions: [{ table: 'store', via: ['store_id'] }] } },
};

export const CHOSEN = { answers: 'chosen', bounds: 'none' } as const;

const AS_TEXT = { getTypeParser: () => (value: string) => value } as any;

/** One connection to a database of its own, on which every value comes as its text. */
export function useDatabase(setup: string, config: any) {
  const it = {} as { client: pg.Client; db: Starchase; url: string };
  let drop: () => Promise<void>;
  beforeAll(async () => {
    ({ url: it.url, drop } = await createDatabase());
    it.client = new pg.Client({ connectionString: it.url, types: AS_TEXT });
    await it.client.connect();
    await it.client.query(setup);
    it.db = await connect({ config, pool: it.client });
  });
  afterAll(async () => {
    await it.client.end();
    await drop();
  });
  return it;
}

export const useDirty = () => useDatabase(TABLES + DIRTY, CONFIG);

export const useClean = () => useDatabase(TABLES + CLEAN, { keys: {} });
