import type pg from 'pg';
import type { ConfigInput } from '../../src/config/types.js';
import type { Row } from '../oracle/warehouse.js';
import { createDatabase } from '../support/database.js';

/** A way to hold the warehouse: on one server, with a stored m-Chase, over several servers, and so on. */
export interface Deployment {
  name: string;
  /** Makes an empty database. It is called once for each layout and kind of repair. */
  open(): Promise<Site>;
  /** Rows that it rules out are dropped from every warehouse. */
  holds?(table: string, row: Row): boolean;
}

export interface Site {
  /** Where tables are created and rows are written. */
  writer: pg.Pool;
  /** Where the product reads. Settings are added to its `options`, so the URL must have none. */
  readerUrl: string;
  /** The tables exist and are empty. The fact table is `sales`. */
  afterCreate?(config: ConfigInput): Promise<void>;
  /** All rows were deleted, and those of the next warehouse inserted. */
  afterLoad?(config: ConfigInput): Promise<void>;
  close(): Promise<void>;
}

export const oneServer: Deployment = {
  name: 'one server',
  async open() {
    const database = await createDatabase();
    return { writer: database.pool, readerUrl: database.url, close: () => database.drop() };
  },
};
