import { randomBytes } from 'node:crypto';
import pg from 'pg';
import type { TestDatabase } from '../support/database.js';

/** Citus does not pass a session's settings on to its workers, but it does pass a role's. */
const SETTINGS = { jit: 'off', timezone: 'UTC', lc_monetary: 'C', 'citus.shard_count': '4' };

export function coordinatorUrl() {
  const url = process.env.TEST_CITUS_URL;
  if (!url) throw new Error('Set TEST_CITUS_URL to a superuser on a Citus coordinator: see docs/scale.md.');
  return url;
}

/**
 * An ordinary role with an empty schema of its own name, which the default search_path finds first.
 * It stands in for a new database, in which Citus would have to be set up node by node.
 */
export async function createTenant(): Promise<TestDatabase> {
  const name = `starchase_test_${randomBytes(6).toString('hex')}`;
  const password = randomBytes(12).toString('hex');
  const admin = new pg.Pool({ connectionString: coordinatorUrl(), max: 1 });
  const { rows } = await admin.query('SELECT FROM citus_get_active_worker_nodes()');
  if (rows.length < 2) throw new Error('The Citus at TEST_CITUS_URL needs two workers or more.');

  await admin.query(`CREATE ROLE ${name} LOGIN PASSWORD '${password}'`);
  await admin.query(`CREATE SCHEMA AUTHORIZATION ${name}`);
  await admin.query(`INSERT INTO pg_dist_authinfo VALUES (0, '${name}', 'password=${password}')`);
  for (const [setting, value] of Object.entries(SETTINGS)) {
    await admin.query(`ALTER ROLE ${name} SET ${setting} = '${value}'`);
  }

  const url = Object.assign(new URL(coordinatorUrl()), { username: name, password }).href;
  const pool = new pg.Pool({ connectionString: url });
  return {
    url,
    pool,
    async drop() {
      await pool.end();
      await admin.query(`DROP SCHEMA ${name} CASCADE`);
      await admin.query(`DELETE FROM pg_dist_authinfo WHERE rolename = '${name}'`);
      await admin.query(`DROP ROLE ${name}`);
      await admin.end();
    },
  };
}

/** Spreads the facts over the workers, and copies each dimension to all of them. */
export async function distribute(pool: pg.Pool, facts: string, column: string, dimensions: string[]) {
  for (const table of dimensions) await pool.query('SELECT create_reference_table($1)', [table]);
  await pool.query('SELECT create_distributed_table($1, $2)', [facts, column]);
}
