import { existsSync } from 'node:fs';
import type pg from 'pg';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/types.js';
import { cancelQuery, openClient } from '../connection/client.js';
import { MalformedConninfo } from '../connection/conninfo.js';
import { readSettings, type Settings } from '../connection/settings.js';
import { SqlState, StarchaseError } from '../errors.js';
import { borrowed } from '../library/connections.js';
import { Starchase } from '../library/starchase.js';
import { noteIn } from '../results/notes.js';
import { interruptible } from './exit.js';
import { note, UsageError } from './messages.js';
import type { DatabaseOptions } from './options.js';

const CONNECT_TIMEOUT_SECONDS = 15;

export const DEFAULT_FILES = ['starchase.yaml', 'starchase.yml', 'starchase.json'];

/** From --config or STARCHASE_CONFIG, or else the file in the current folder. */
export function configPath({ config }: DatabaseOptions): string {
  const path = config ?? (process.env.STARCHASE_CONFIG || DEFAULT_FILES.find((file) => existsSync(file)));
  if (path !== undefined) return path;
  throw new StarchaseError(SqlState.configuration, 'there is no starchase.yaml in this folder', {
    hint: 'Run starchase init to write one, or name one with --config.',
  });
}

/** From --db or DATABASE_URL, and then as psql would find them. */
function settingsFor({ db }: DatabaseOptions): Settings {
  try {
    return readSettings(db ?? process.env.DATABASE_URL);
  } catch (error) {
    if (!(error instanceof MalformedConninfo)) throw error;
    const source = db === undefined ? 'DATABASE_URL' : '--db';
    throw new UsageError(`${source} is not a Postgres URL or connection string`, error.hint);
  }
}

/** Runs `work` on one connection. Ctrl-C or a closed pipe cancels its query on the server. */
export async function withClient<T>(
  options: DatabaseOptions,
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  const settings = settingsFor(options);
  const connected = await openClient(settings, {
    timeoutSeconds: CONNECT_TIMEOUT_SECONDS,
    onWarning: (message) => note(message, 'warning'),
    onNotice(notice) {
      // Our own notes are printed by whoever runs the statement.
      if (noteIn(notice) === undefined)
        note(notice.message ?? '', notice.severity?.toLowerCase() ?? 'notice');
    },
  });
  const { client } = connected;
  const cancel = (): Promise<void> => {
    // No further statement may start, and a pooler forgets the key of a client that has gone.
    client.connection.stream.cork();
    return cancelQuery(settings, connected);
  };
  try {
    return await interruptible(() => work(client), cancel);
  } finally {
    await client.end();
  }
}

/** Runs `work` on the library, over one such connection. */
export async function withDatabase<T>(
  options: DatabaseOptions,
  work: (db: Starchase, client: pg.Client, config: Config) => Promise<T>,
): Promise<T> {
  // A fault in the file is reported even when the database is out of reach.
  const config = await loadConfig(configPath(options));
  return withClient(options, (client) => work(new Starchase(config, borrowed(client)), client, config));
}
