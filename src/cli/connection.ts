import type pg from 'pg';
import { cancelQuery, openClient } from '../connection/client.js';
import { MalformedConninfo } from '../connection/conninfo.js';
import { readSettings, type Settings } from '../connection/settings.js';
import { noteIn } from '../library/notices.js';
import { interruptible } from './exit.js';
import type { DatabaseOptions } from './options.js';
import { note, UsageError } from './report.js';

const CONNECT_TIMEOUT_SECONDS = 15;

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
