export const CONFIG = {
  keys: { sales: ['id'], store: ['store_id'], ledger: ['id'], café: ['id'], 表: ['id'] },
  stars: { t: { fact: 'sales', dimensions: [{ table: 'store', via: ['store_id'] }] } },
};

/** Sale 1 has two amounts, and store 2 two cities. Plain SQL makes the total 142; it is 122 or 132. */
export const WAREHOUSE = `
  CREATE TABLE store (store_id int, city text);
  INSERT INTO store VALUES (1, 'Paris'), (2, 'Lyon'), (2, 'Nice');
  CREATE TABLE sales (id int, store_id int, amount int);
  INSERT INTO sales VALUES (1, 1, 10), (1, 1, 20), (2, 1, 12), (3, 2, 100);
  CREATE TABLE scratch (n int);
  CREATE TABLE ledger (id int, n int);
  CREATE TABLE café AS SELECT 1 AS id, 'café' AS name, n FROM generate_series(1, 2) n;
  CREATE TABLE 表 AS SELECT 1 AS id, '表' AS name, n FROM generate_series(1, 2) n;`;

export const TOTAL = 'SELECT sum(amount) AS total FROM sales';
export const RANGE = { total_glb: '122', total_lub: '132', tight: true };
export const PLAIN = { total: '142' };
export const REFUSED = 'SELECT random() * sum(amount) FROM sales';
