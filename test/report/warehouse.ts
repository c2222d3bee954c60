import { afterAll, beforeAll } from 'vitest';
import { connect, type Starchase } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

const SETUP = `
  CREATE TABLE store (store_id int, city text);
  CREATE TABLE sales (id int, store_id int, day date, amount numeric);
  INSERT INTO store VALUES (1, 'Paris'), (2, 'Paris'), (2, 'Nice'), (3, 'Lyon');
  INSERT INTO sales VALUES (1, 1, '2025-01-01', 1000), (2, 2, '2025-02-01', 250), (3, 3, '2025-03-01', 400),
    (3, 3, '2025-03-01', 400), (4, 1, '2025-03-01', 1), (4, 1, '2025-03-01', 2)`;

export const CONFIG = {
  keys: { sales: ['id'], store: ['store_id'] },
  stars: { t: { fact: 'sales', dimensions: [{ table: 'store', via: ['store_id'] }] } },
};

export const DASHBOARD = `
  -- Revenue
  SELECT sum(amount) AS revenue FROM sales;
  -- By city
  -- Before tax.
  SELECT city, sum(amount) AS revenue FROM t GROUP BY 1 ORDER BY 1;
  -- Orders by month
  SELECT day, count(*) AS orders FROM sales GROUP BY 1 ORDER BY 1`;

export function useWarehouse(more = '', keys = {}) {
  const warehouse = {} as { database: TestDatabase; db: Starchase };
  beforeAll(async () => {
    warehouse.database = await createDatabase();
    await warehouse.database.pool.query(`${SETUP}; ${more}`);
    const config = { ...CONFIG, keys: { ...CONFIG.keys, ...keys } };
    warehouse.db = await connect({ config, pool: warehouse.database.pool });
  });
  afterAll(() => warehouse.database.drop());
  return warehouse;
}
