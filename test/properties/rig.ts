import pg from 'pg';
import { connect } from '../../src/index.js';
import type { QueryOptions } from '../../src/options.js';
import { AS_TEXT } from '../oracle/repairs.js';
import type { Warehouse } from '../oracle/warehouse.js';
import type { Deployment } from './deployment.js';
import type { Reply } from './judge.js';
import { configOf, createSql, type Layout, loadSql } from './layouts.js';

export type Rig = Awaited<ReturnType<typeof openRig>>;

/** The oracle parses what Postgres prints; and compiling a plan for a dozen rows only costs time. */
const SETTINGS = ['jit=off', 'timezone=UTC', 'datestyle=ISO', 'intervalstyle=postgres', 'lc_monetary=C'];

/** The product, connected to the empty tables of one layout. */
export async function openRig(deployment: Deployment, layout: Layout, repairs: Warehouse['repairs']) {
  const site = await deployment.open();
  const config = configOf(layout, repairs);
  await site.writer.query(createSql(layout));
  await site.afterCreate?.(config);
  const options = SETTINGS.map((setting) => `-c ${setting}`).join(' ');
  const pool = new pg.Pool({ connectionString: site.readerUrl, options, types: AS_TEXT, max: 2 });
  const db = await connect({ config, pool });
  let loaded: Warehouse | undefined;

  return {
    layout,
    config,
    pool,
    async load(warehouse: Warehouse) {
      if (warehouse === loaded) return;
      await site.writer.query(`set local lc_monetary = 'C'; ${loadSql(layout, warehouse)}`);
      await site.afterLoad?.(config);
      loaded = warehouse;
    },
    async ask(statement: { sql: string; params: string[] }, options: QueryOptions): Promise<Reply> {
      const result = await db.query(statement.sql, statement.params, { ...options, rowMode: 'array' });
      return {
        fields: result.fields.map((field) => ({ name: field.name, type: field.dataTypeID })),
        rows: result.rows,
        notes: result.notes,
      };
    },
    async close() {
      await db.close();
      await pool.end();
      await site.close();
    },
  };
}
