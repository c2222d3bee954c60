import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { readText } from '../text/decode.js';
import { PostgresServer } from './postgres/server.js';

const demoFile = (name: string): string => fileURLToPath(new URL(`../../sql/demo/${name}`, import.meta.url));

export const DEMO_CONFIG = demoFile('starchase.yaml');
export const DEMO_DASHBOARD = demoFile('dashboard.sql');

export const DEMO_QUERY = `SELECT city, sum(amount) AS revenue
FROM sales JOIN store USING (store_id) GROUP BY city ORDER BY city`;

/** A share of the total, over a history that a preference has settled. */
export const DEMO_SHARE = `SELECT model, round(100 * sum(amount) / sum(sum(amount)) OVER ()) AS percent
FROM sales JOIN office.contract USING (store_id)
WHERE sold_on >= valid_from AND sold_on < valid_to GROUP BY model ORDER BY model`;

/** The cells of the demo's tables that have more than one candidate. */
export const DEMO_CONFLICTS = `
  SELECT source AS "table", id AS key, cell.key AS "column",
    string_agg(DISTINCT cell.value, ' or ' ORDER BY cell.value) AS candidates
  FROM (
    SELECT 'store' AS source, store_id AS id, to_jsonb(store) AS cells FROM store
    UNION ALL SELECT 'product', product_id, to_jsonb(product) FROM product
    UNION ALL SELECT 'sales', sale_id, to_jsonb(sales) FROM sales
  ) AS loaded, jsonb_each_text(cells) AS cell
  GROUP BY 1, 2, 3 HAVING count(DISTINCT cell.value) > 1
  ORDER BY 2, 3`;

export async function loadWarehouse(connectionString: string): Promise<void> {
  const client = new pg.Client({ connectionString });
  await client.connect();
  try {
    await client.query(await readText(demoFile('warehouse.sql')));
  } finally {
    await client.end();
  }
}

/** Runs `work` while an embedded Postgres holds the demo warehouse. */
export async function withWarehouse<T>(work: (url: string) => Promise<T>): Promise<T> {
  const server = await PostgresServer.launch();
  try {
    // The user's PGSSLMODE is meant for another server.
    const url = `${server.url}?sslmode=disable`;
    await loadWarehouse(url);
    return await work(url);
  } finally {
    await server.destroy();
  }
}
