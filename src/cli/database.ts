import type pg from 'pg';
import type { Config } from '../config/types.js';
import type { connect } from '../index.js';
import { configPath } from './config.js';
import { withClient } from './connection.js';
import type { DatabaseOptions } from './options.js';

export type Database = Awaited<ReturnType<typeof connect>>;

/** Runs `work` on the library, over one connection that Ctrl-C cancels. */
export async function withDatabase<T>(
  options: DatabaseOptions,
  work: (db: Database, client: pg.Client, config: Config) => Promise<T>,
): Promise<T> {
  const path = configPath(options);
  // A fault in the file is reported even when the database is out of reach.
  const { loadConfig } = await import('../config/load.js');
  const config = await loadConfig(path);
  return withClient(options, async (client) => {
    const library = await import('../index.js');
    return work(await library.connect({ config: path, pool: client }), client, config);
  });
}
