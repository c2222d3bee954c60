import type pg from 'pg';
import { generate } from '../../bench/ssb/generate.js';
import { createDatabase } from '../support/database.js';
import { createTenant, distribute } from './cluster.js';

const DIMENSIONS = ['date', 'customer', 'supplier', 'part'];

const fill = (pool: pg.Pool, scale: number) => generate(pool, { scale, conflicts: 0.05, keys: 'indexed' });

/** The benchmark's warehouse, whose facts have the key (lo_orderkey, lo_linenumber). */
export async function ssbOnCitus(scale: number, distributedBy = 'lo_orderkey') {
  const tenant = await createTenant();
  await fill(tenant.pool, scale);
  await distribute(tenant.pool, 'lineorder', distributedBy, DIMENSIONS);
  await tenant.pool.query(`SELECT truncate_local_data_after_distributing_table('lineorder')`);
  for (const table of ['lineorder', ...DIMENSIONS]) await tenant.pool.query(`VACUUM ANALYZE ${table}`);
  return tenant;
}

/** The same rows, to compare answers with. */
export async function ssbOnOneServer(scale: number) {
  const database = await createDatabase();
  await fill(database.pool, scale);
  return database;
}
