import { once } from 'node:events';
import { connect } from 'node:net';
import pg from 'pg';
import { parse } from 'pg-connection-string';
import { SqlState, StarchaseError } from '../errors.js';
import { noteIn } from '../library/notices.js';
import { interruptible } from './exit.js';
import type { DatabaseOptions } from './options.js';
import { note, UsageError } from './report.js';

const CONNECT_TIMEOUT_SECONDS = 15;
const CANCEL_REQUEST = 80877102;

const DATABASE_URL = /^(postgres(ql)?:\/\/|socket:|\/)/;
// With a bare / ? or # in it, a password would be read as a port and a database, and shown in messages.
const BROKEN_PASSWORD = /^\w+:\/\/[^/?#]*:[^/?#]*[/?#][^=]*@/;

/** From --db or DATABASE_URL. Undefined leaves it to the PG* variables. */
export function connectionString({ db }: DatabaseOptions): string | undefined {
  const url = db ?? (process.env.DATABASE_URL || undefined);
  if (url === undefined || isDatabaseUrl(url)) return url;
  throw new UsageError(
    `${db === undefined ? 'DATABASE_URL' : '--db'} is not a Postgres URL`,
    'Write postgres://user@host:5432/database. Percent-encode any / ? # or % in a password, or set PGPASSWORD.',
  );
}

function isDatabaseUrl(url: string): boolean {
  if (!DATABASE_URL.test(url) || BROKEN_PASSWORD.test(url)) return false;
  try {
    parse(url);
    return true;
  } catch (error) {
    if (error instanceof TypeError || error instanceof URIError) return false;
    throw error;
  }
}

/** Runs `work` on one connection. Ctrl-C or a closed pipe cancels its query on the server. */
export async function withClient<T>(
  options: DatabaseOptions,
  work: (client: pg.Client) => Promise<T>,
): Promise<T> {
  const url = connectionString(options);
  const timeout =
    (url && parse(url).connect_timeout) || process.env.PGCONNECT_TIMEOUT || CONNECT_TIMEOUT_SECONDS;
  const client = new pg.Client({
    connectionString: url,
    connectionTimeoutMillis: Number(timeout) * 1000,
    fallback_application_name: 'starchase',
  });
  // A lost connection also fails the query that is running, or the next one.
  client.on('error', () => undefined);
  client.on('notice', (notice) => {
    // Our own notes are printed by whoever runs the statement.
    if (noteIn(notice) === undefined) note(notice.message ?? '', notice.severity?.toLowerCase() ?? 'notice');
  });
  try {
    await client.connect().catch((cause: Error) => Promise.reject(connectionError(client, cause)));
    return await interruptible(
      () => work(client),
      () => cancel(client),
    );
  } finally {
    await client.end();
  }
}

const PASSWORD_HINT = 'Check the user and the password, in the URL, PGPASSWORD or ~/.pgpass.';
const ADDRESS_HINT =
  'Check that Postgres runs there. Name another with --db URL, DATABASE_URL or the PG* variables.';

function connectionError({ host, port }: pg.Client, cause: Error & { code?: string }): StarchaseError {
  const reasons: Readonly<Record<string, string>> = {
    ECONNREFUSED: 'the connection was refused',
    ENOTFOUND: 'there is no such host',
    ENOENT: 'there is no such socket',
  };
  const lacksPassword = /password must be a/.test(cause.message);
  const reason = lacksPassword
    ? 'it asks for a password'
    : (reasons[cause.code ?? ''] ?? (cause.message || cause.code));
  const hint =
    lacksPassword || cause.code === '28P01'
      ? PASSWORD_HINT
      : /certificate|SSL/.test(cause.message)
        ? 'Check sslmode and sslrootcert in the URL.'
        : cause instanceof pg.DatabaseError
          ? 'Check the user and the database in --db, DATABASE_URL or the PG* variables.'
          : ADDRESS_HINT;
  const message = `cannot connect to Postgres at ${host}:${port}: ${reason}`;
  return new StarchaseError(SqlState.connection, message, { hint, cause });
}

/** The protocol's own request, which needs no free connection slot and passes through poolers. */
async function cancel(client: pg.Client): Promise<void> {
  const { host, port, processID, secretKey } = client as pg.Client &
    Record<'processID' | 'secretKey', number>;
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST, processID, secretKey].forEach((word, index) =>
    request.writeInt32BE(word, 4 * index),
  );

  // No further statement may start, and a pooler forgets the key of a client that has gone.
  client.connection.stream.cork();
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.resume().write(request);
  await once(socket, 'close');
}
