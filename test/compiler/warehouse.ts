import { afterAll, beforeAll } from 'vitest';
import { connect, type ConfigInput, type QueryOptions, type Starchase } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

/** Store 1 is in Paris or Lyon, and sale 3 is for 5 or 6. */
export const SHOP = `
  create table store (store_id int, city text, size int);
  create table sales (id int, store_id int, amount int);
  insert into store values (1, 'Paris', 1), (1, 'Lyon', 1), (2, 'Paris', 2);
  insert into sales values (1, 1, 100), (2, 2, 7), (3, 2, 5), (3, 2, 6)`;

export const SHOP_CONFIG: ConfigInput = {
  keys: { store: ['store_id'], sales: ['id'] },
  stars: { t: { fact: 'sales', dimensions: [{ table: 'store', via: ['store_id'] }] } },
};

const AS_TEXT = { getTypeParser: () => (value: string) => value };

/** A database for the tests of one file or block. */
export function useWarehouse(setup = SHOP, config = SHOP_CONFIG) {
  const warehouse = {
    database: undefined as unknown as TestDatabase,
    db: undefined as unknown as Starchase,
    /** The rewritten query's rows, as psql -At prints them. */
    async lines(sql: string, options: QueryOptions = {}, values: unknown[] = []) {
      return warehouse.plain((await warehouse.db.rewrite(sql, options)).sql, values);
    },
    async plain(text: string, values: unknown[] = []) {
      const { rows } = await warehouse.database.pool.query({
        text,
        values,
        rowMode: 'array',
        types: AS_TEXT,
      });
      return rows.map((row) => row.join('|'));
    },
    async names(sql: string, options: QueryOptions = {}) {
      return (await warehouse.db.query(sql, [], options)).fields.map((field) => field.name);
    },
  };
  beforeAll(async () => {
    warehouse.database = await createDatabase();
    await warehouse.database.pool.query(setup);
    warehouse.db = await connect({ config, pool: warehouse.database.pool });
  });
  afterAll(() => warehouse.database.drop());
  return warehouse;
}
