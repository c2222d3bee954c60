import type pg from 'pg';
import type { Config } from '../config/types.js';
import type { Starchase } from '../library/starchase.js';
import { configPath } from './config.js';
import { withClient } from './connection.js';
import type { DatabaseOptions } from './options.js';

export type Database = Starchase;

/** Runs `work` on the library, over one connection that Ctrl-C cancels. */
export async function withDatabase<T>(
  options: DatabaseOptions,
  work: (db: Database, client: pg.Client, config: Config) => Promise<T>,
): Promise<T> {
  // A fault in the file is reported even when the database is out of reach.
  const { loadConfig } = await import('../config/load.js');
  const config = await loadConfig(configPath(options));
  return withClient(options, async (client) => {
    const { Starchase } = await import('../library/starchase.js');
    const { borrowed } = await import('../library/connections.js');
    return work(new Starchase(config, borrowed(client)), client, config);
  });
}
