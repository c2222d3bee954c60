import { afterAll, beforeAll } from 'vitest';
import { createFolder, runCli, type CliOptions } from '../support/cli.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

const SETUP = `
  CREATE TABLE store (store_id int, city text);
  CREATE TABLE sales (id int, store_id int, amount numeric);
  INSERT INTO store VALUES (1, 'Paris'), (2, 'Paris'), (2, 'Zürich'), (3, 'Zürich');
  INSERT INTO sales VALUES (1, 1, 7), (2, 2, 100), (3, 3, 1), (3, 3, 2)`;

const CONFIG = `keys:
  sales: [id]
  store: [store_id]
stars:
  t:
    fact: sales
    dimensions:
      - { table: store, via: [store_id] }
`;

export const BY_CITY =
  'select city, sum(amount) from sales join store using (store_id) group by city order by city';
export const BY_CITY_CSV = 'city,sum_glb,sum_lub,tight\nParis,7,107,t\nZürich,1,102,t\n';

/** A small dirty warehouse, and a folder with its configuration from which to run commands on it. */
export function useShop(files: Record<string, string | Uint8Array> = {}) {
  const folder = createFolder({ 'starchase.yaml': CONFIG, ...files });
  const shop = {
    database: undefined as unknown as TestDatabase,
    options: (more: CliOptions = {}) => ({
      cwd: folder.path,
      ...more,
      env: { DATABASE_URL: shop.database.url, ...more.env },
    }),
    run: (args: string[], more?: CliOptions) => runCli(args, shop.options(more)),
  };
  beforeAll(async () => {
    shop.database = await createDatabase();
    await shop.database.pool.query(SETUP);
  });
  afterAll(async () => {
    folder.remove();
    await shop.database.drop();
  });
  return shop;
}
