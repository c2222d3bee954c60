import { once } from 'node:events';
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import { SqlState, StarchaseError } from '../errors.js';
import { reasonOf, unfitServer } from './faults.js';
import { placeOf, usualSocket, type Host } from './hosts.js';
import { logIn, MissingPassword, PASSWORD_HINT, type Listeners } from './session.js';
import { hostsInOrder, type Settings } from './settings.js';
import { deadlineOf, openSocket, withDeadline, type Limit } from './socket.js';

const CANCEL_REQUEST = 80877102;
const NOT_AUTHORIZED = '28000';
const WRONG_PASSWORD = '28P01';
const CANNOT_CONNECT_NOW = '57P03';

export interface ClientOptions extends Listeners {
  /** For each host, unless connect_timeout is set. Default: no limit. */
  readonly timeoutSeconds?: number;
  readonly signal?: AbortSignal;
}

export interface Connected {
  readonly client: pg.Client;
  readonly host: Host;
}

/** Tries each host in turn, as libpq does, until one lets us in and is of the kind that is wanted. */
export async function openClient(settings: Settings, options: ClientOptions = {}): Promise<Connected> {
  const { host: named, hostaddr, requirepeer, target_session_attrs: wanted = 'any' } = settings.parameters;
  // Our default is localhost, and psql's a socket. That one is tried too, however localhost fails.
  const spare = named || hostaddr || requirepeer ? undefined : usualSocket(settings.hosts[0].port);
  const hosts = [...hostsInOrder(settings), ...(spare ? [spare] : [])];
  const kinds = wanted === 'prefer-standby' ? ['standby', 'any'] : [wanted];
  const failures = new Map<Host, unknown>();
  for (const [kind, host] of kinds.flatMap((kind) => hosts.map((host) => [kind, host] as const))) {
    const limit = { signal: options.signal, deadline: deadlineOf(settings, options.timeoutSeconds) };
    try {
      const client = await enter(settings, host, limit, options);
      const mismatch = await withDeadline(client.connection.stream, limit, () => mismatchOf(client, kind));
      if (!mismatch) return { client, host };
      failures.set(host, mismatch);
      await client.end();
    } catch (error) {
      failures.set(host, error);
      // Only a host that is down is passed over. A wrong password, say, is not tried on the others.
      if (isRefusal(error) && (!spare || host === spare)) break;
    }
  }
  throw connectionError(failures);
}

const isRefusal = (error: unknown): boolean =>
  error instanceof StarchaseError || (error instanceof pg.DatabaseError && error.code !== CANNOT_CONNECT_NOW);

const isTurnedAway = (error: unknown): boolean =>
  error instanceof MissingPassword || (error instanceof pg.DatabaseError && error.code === NOT_AUTHORIZED);

/** Under `allow` and `prefer`, what pg_hba.conf turns away without TLS is tried with it, or the other way round. */
async function enter(settings: Settings, host: Host, limit: Limit, on: Listeners): Promise<pg.Client> {
  const plain = { ...settings, tls: undefined };
  const startsPlain = settings.tls?.mode === 'allow';
  let wasEncrypted = false;
  const attempt = async (way: Settings): Promise<pg.Client> => {
    const socket = await openSocket(way, host, limit);
    wasEncrypted = socket instanceof TLSSocket;
    return withDeadline(socket, limit, () => logIn(settings, host, socket, on));
  };
  try {
    return await attempt(startsPlain ? plain : settings);
  } catch (first) {
    if (!settings.tls?.isOptional || !isTurnedAway(first) || !(startsPlain || wasEncrypted)) throw first;
    return attempt(startsPlain ? settings : plain).catch((second: unknown) => {
      // Report the attempt that pg_hba.conf has a rule for.
      throw isTurnedAway(second) && /pg_hba\.conf/.test(reasonOf(second)) ? first : second;
    });
  }
}

async function mismatchOf(client: pg.Client, wanted: string): Promise<StarchaseError | undefined> {
  if (wanted === 'any') return undefined;
  const { rows } = await client.query<Record<'role' | 'access', string>>(`
    SELECT CASE WHEN pg_catalog.pg_is_in_recovery() THEN 'standby' ELSE 'primary' END AS role,
      CASE pg_catalog.current_setting('transaction_read_only') WHEN 'on' THEN 'read-only' ELSE 'read-write' END AS access`);
  const { role, access } = rows[0] ?? {};
  if (wanted === role || wanted === access) return undefined;
  return unfitServer(
    `it is a ${access} ${role}, and target_session_attrs is ${wanted}`,
    'List a host of that kind, or change target_session_attrs.',
  );
}

function connectionError(failures: ReadonlyMap<Host, unknown>): StarchaseError {
  const causes = [...failures.values()];
  const cause = causes.findLast((each) => hintFor(each) !== undefined) ?? causes.at(-1);
  const reasons = [...failures].map(([host, error]) => `at ${placeOf(host)}: ${reasonOf(error)}`);
  return new StarchaseError(SqlState.connection, `cannot connect to Postgres ${reasons.join('\nnor ')}`, {
    hint:
      hintFor(cause) ??
      'Check that Postgres runs there, and the host and port in the URL or the PG* variables.',
    cause,
  });
}

function hintFor(cause: unknown): string | undefined {
  if (cause instanceof StarchaseError) return cause.hint;
  if (!(cause instanceof pg.DatabaseError)) return undefined;
  if (cause.code === WRONG_PASSWORD) return PASSWORD_HINT;
  if (/no encryption|SSL off/.test(cause.message))
    return 'The server may take only TLS connections: check sslmode, then the user and the database.';
  if (/certificate/.test(cause.message)) return 'Check sslcert and sslkey.';
  return 'Check the user, the database and the options, in the URL or the PG* variables.';
}

/** The protocol's own request, which needs no free connection slot and passes through poolers. */
export async function cancelQuery(settings: Settings, { client, host }: Connected): Promise<void> {
  const { processID, secretKey } = client as pg.Client & Record<'processID' | 'secretKey', number>;
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST, processID, secretKey].forEach((word, index) =>
    request.writeInt32BE(word, 4 * index),
  );
  // It travels as the session does: its key is a secret, and some servers are found by the name in TLS.
  const isEncrypted = client.connection.stream instanceof TLSSocket;
  const socket = await openSocket(isEncrypted ? settings : { ...settings, tls: undefined }, host);
  socket.resume().write(request);
  await once(socket, 'close');
}
