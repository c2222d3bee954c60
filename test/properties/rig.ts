import pg from 'pg';
import { connect, type ConfigInput, type Rewrite } from '../../src/index.js';
import type { QueryOptions } from '../../src/options.js';
import { AS_TEXT } from '../oracle/repairs.js';
import type { Warehouse } from '../oracle/warehouse.js';
import type { Deployment } from './deployment.js';
import type { Reply } from './judge.js';
import { configOf, createSql, type Layout, loadSql } from './layouts.js';

export type Rig = Awaited<ReturnType<typeof openRig>>;

/** The oracle parses what Postgres prints; and compiling a plan for a dozen rows only costs time. */
const SETTINGS = ['jit=off', 'timezone=UTC', 'datestyle=ISO', 'intervalstyle=postgres', 'lc_monetary=C'];

/** Times and floats print in ways that do not read back, and SQL is read and planned in unusual ways. */
const ODD_SETTINGS = [
  ...SETTINGS,
  ...['timezone=Asia/Kolkata', 'datestyle=SQL,MDY', 'extra_float_digits=0', 'bytea_output=escape'],
  ...['quote_all_identifiers=on', 'standard_conforming_strings=off', 'transform_null_equals=on'],
  ...['enable_hashagg=off', 'enable_hashjoin=off'],
];

type Statement = { sql: string; params: string[] };

/** The product, connected to the empty tables of one layout. */
export async function openRig(
  deployment: Deployment,
  layout: Layout,
  repairs: Warehouse['repairs'],
  reusesPlans = false,
) {
  const site = await deployment.open();
  const config = configOf(layout, repairs);
  await site.writer.query(createSql(layout));
  await site.afterCreate?.(config);
  const [session, oddSession] = await Promise.all(
    [SETTINGS, ODD_SETTINGS].map((settings) => openSession(site.readerUrl, config, settings, reusesPlans)),
  );
  let loaded: Warehouse | undefined;

  return {
    layout,
    config,
    ...session,
    oddSession,
    async load(warehouse: Warehouse) {
      if (warehouse === loaded) return;
      await site.writer.query(`set local lc_monetary = 'C'; ${loadSql(layout, warehouse)}`);
      await site.afterLoad?.(config);
      loaded = warehouse;
    },
    async close() {
      await Promise.all([session.pool.end(), oddSession.pool.end()]);
      await site.close();
    },
  };
}

async function openSession(url: string, config: ConfigInput, settings: string[], reusesPlans: boolean) {
  const all = [...settings, ...(reusesPlans ? ['plan_cache_mode=force_generic_plan'] : [])];
  const options = all.map((setting) => `-c ${setting}`).join(' ');
  const pool = new pg.Pool({ connectionString: url, options, types: AS_TEXT, max: 2 });
  // `end` does not wait for the sockets to close, so DROP DATABASE may still end a connection.
  pool.on('error', () => undefined);
  const db = await connect({ config, pool });
  const saved = new Map<string, Rewrite & { name: string }>();

  /** Saved SQL must stay right as the rows change, so one rewrite and one plan serve many warehouses. */
  async function runSaved({ sql, params }: Statement, options: QueryOptions) {
    const key = JSON.stringify([sql, options]);
    if (!saved.has(key)) saved.set(key, { ...(await db.rewrite(sql, options)), name: `saved_${saved.size}` });
    const { name, sql: text, notes } = saved.get(key)!;
    return { ...(await pool.query({ name, text, values: params, rowMode: 'array' })), notes };
  }

  return {
    pool,
    async ask(statement: Statement, options: QueryOptions): Promise<Reply> {
      const result = await (reusesPlans
        ? runSaved(statement, options)
        : db.query(statement.sql, statement.params, { ...options, rowMode: 'array' }));
      return {
        fields: result.fields.map((field) => ({ name: field.name, type: field.dataTypeID })),
        rows: result.rows,
        notes: result.notes,
      };
    },
  };
}
