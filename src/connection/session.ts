import type { Socket } from 'node:net';
import { userInfo } from 'node:os';
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import { StarchaseError } from '../errors.js';
import { badSetting, unfitServer } from './faults.js';
import { passwordFromFile, userFile } from './files.js';
import { SOCKET_FOLDERS, type Host } from './hosts.js';
import { LoginGuard } from './login.js';
import type { Settings } from './settings.js';

export const PASSWORD_HINT = 'Check the user and the password, in the URL, PGPASSWORD or ~/.pgpass.';

export class MissingPassword extends StarchaseError {
  constructor() {
    super('28P01', 'it asks for a password', { hint: PASSWORD_HINT });
  }
}

export type Notice = Partial<Record<'code' | 'message' | 'routine' | 'severity', string | undefined>>;

export interface Listeners {
  /** The server's, from the start of the session. */
  readonly onNotice?: (notice: Notice) => void;
  readonly onWarning?: (message: string) => void;
}

/** Logs in with node-postgres, on a socket that is connected and encrypted already. */
export async function logIn(
  settings: Settings,
  host: Host,
  socket: Socket,
  on: Listeners,
): Promise<pg.Client> {
  const { parameters, login } = settings;
  const startup = startupParameters(settings);
  const canBind = login.binding !== 'disable' && socket instanceof TLSSocket;
  const client = new pg.Client({
    ...{ host: host.host, port: host.port, user: startup.user, database: startup.database },
    stream: () => Object.assign(socket, { connect: () => process.nextTick(() => socket.emit('connect')) }),
    // These three keep node-postgres from reading the variables and ~/.pgpass in its own way.
    ssl: false,
    sslnegotiation: 'postgres',
    password: () => passwordFor(settings, host, startup, on),
    enableChannelBinding: canBind,
    query_timeout: Number(parameters.query_timeout) || undefined,
  });
  Object.assign(client, { getStartupConf: () => startup });
  // A lost connection also fails the query that is running, or the next one.
  client.on('error', () => undefined);
  if (on.onNotice) client.on('notice', on.onNotice);

  const guard = new LoginGuard(login);
  const steps: Record<string, (message: { mechanisms: string[] }) => void> = {
    authenticationCleartextPassword: () => guard.asked('password'),
    authenticationMD5Password: () => guard.asked('md5'),
    authenticationSASL: ({ mechanisms }) =>
      guard.asked('scram-sha-256', canBind && mechanisms.includes('SCRAM-SHA-256-PLUS')),
    authenticationSASLFinal: () => guard.proved(),
  };
  for (const [event, step] of Object.entries(steps)) {
    // These run before node-postgres's own listeners, which then find the socket closed.
    client.connection.on(event, (message: { mechanisms: string[] }) => {
      try {
        step(message);
      } catch (error) {
        socket.destroy();
        client.connection.emit('error', error);
      }
    });
  }
  await client.connect().catch((cause: Error) => {
    if (!/^Unknown authenticationOk|Only mechanism/.test(cause.message)) throw cause;
    throw unfitServer(
      'it asks for GSS, SSPI or OAuth',
      'starchase logs in by password or by certificate.',
      cause,
    );
  });
  guard.admitted();
  return client;
}

type Startup = Readonly<Record<string, string> & Record<'user' | 'database', string>>;

function startupParameters({ parameters, env }: Settings): Startup {
  const user = parameters.user || systemUser(env);
  const { options, replication, statement_timeout, lock_timeout, idle_in_transaction_session_timeout } =
    parameters;
  const optional = {
    ...{ options, replication, statement_timeout, lock_timeout, idle_in_transaction_session_timeout },
    ...{ timezone: env.PGTZ, datestyle: env.PGDATESTYLE, geqo: env.PGGEQO },
    application_name: parameters.application_name || parameters.fallback_application_name || 'starchase',
  };
  const given = Object.entries(optional).filter(
    (entry): entry is [string, string] => !/^(default)?$/i.test(entry[1] ?? ''),
  );
  return { ...Object.fromEntries(given), user, database: parameters.dbname || user };
}

/** libpq goes by the process's owner, whom USER may not name after `su`. In a container the owner may have no name. */
function systemUser(env: NodeJS.ProcessEnv): string {
  try {
    return userInfo().username;
  } catch (cause) {
    if (env.USER) return env.USER;
    throw badSetting('no user is given, and this process has none', 'Name one in the URL or PGUSER.', cause);
  }
}

function passwordFor({ parameters, env }: Settings, server: Host, startup: Startup, on: Listeners): string {
  const hosts = SOCKET_FOLDERS.includes(server.host) ? [server.host, 'localhost'] : [server.host];
  const password =
    parameters.password ||
    passwordFromFile(
      parameters.passfile || userFile(env, '.pgpass', 'pgpass.conf'),
      [hosts, [String(server.port)], [startup.database], [startup.user]],
      (message) => on.onWarning?.(message),
    );
  if (!password) throw new MissingPassword();
  return password;
}
