import { existsSync } from 'node:fs';
import { isIP, type Socket } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import { parse } from 'pg-connection-string';
import { SqlState, StarchaseError } from '../../errors.js';
import { int32 } from '../wire/messages.js';
import { StartupCode } from '../wire/protocol.js';
import { dial, reaching, tame } from './sockets.js';
import { ALPN, readPem, reasonOf } from './tls.js';

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

/** Where the server is. Role, password and database are each client's own. */
export interface Upstream {
  /** A name, an address, or the directory of a Unix socket. */
  readonly host: string;
  readonly port: number;
  readonly sslMode: (typeof SSL_MODES)[number];
  readonly tls: tls.ConnectionOptions;
}

const SSL_REQUEST = Buffer.concat([int32(8), int32(StartupCode.Ssl)]);

const badUrl = (message: string, hint: string): StarchaseError =>
  new StarchaseError(SqlState.configuration, message, { hint });

const invalidUrl = (): StarchaseError =>
  badUrl('the database URL is not valid', 'Write it as postgres://host:5432. The proxy needs no password.');

/** Reads a URL as libpq would, with the PG* variables for what it leaves out. */
export function parseUpstream(url: string | undefined, env: NodeJS.ProcessEnv = process.env): Upstream {
  const [address = '', search] = (url ?? 'postgres://').split(/\?(.*)/s);
  const parameters = new URLSearchParams(search);
  const option = (name: string): string | undefined =>
    parameters.get(name) || env[`PG${name.toUpperCase()}`] || undefined;
  // With a bare / ? or # in it, a password would be read as a port, and be shown in messages.
  if (/^\w+:\/\/[^/?#]*:[^/?#]*[/?#][^=]*@/.test(url ?? '')) throw invalidUrl();
  const located = locate(address);
  const host = parameters.get('host') || located.host || env.PGHOST || 'localhost';
  const port = Number(parameters.get('port') || located.port || env.PGPORT || 5432);
  if (!Number.isInteger(port) || port < 1 || port > 65_535) {
    throw badUrl('the port of the database is not valid', 'Give a number from 1 to 65535.');
  }

  const root = option('sslrootcert');
  const wanted = option('sslmode') ?? (root === 'system' ? 'verify-full' : impliedMode(parameters));
  const sslMode = SSL_MODES.find((mode) => mode === wanted);
  if (!sslMode) throw badUrl(`invalid sslmode "${wanted}"`, `Use one of ${SSL_MODES.join(', ')}.`);
  if (sslMode === 'disable' || host.startsWith('/')) return { host, port, sslMode: 'disable', tls: {} };

  const usual = join(homedir(), '.postgresql', 'root.crt');
  const rootPath = root === 'system' ? undefined : (root ?? (existsSync(usual) ? usual : undefined));
  if (sslMode === 'verify-ca' && !rootPath) {
    throw badUrl('sslmode=verify-ca needs a root certificate', 'Add sslrootcert, or use verify-full.');
  }
  const pem = (path: string | undefined, role: string): Buffer | undefined =>
    path === undefined ? undefined : readPem(path, role);
  const files = {
    ca: pem(rootPath, 'sslrootcert'),
    cert: pem(option('sslcert'), 'sslcert'),
    key: pem(option('sslkey'), 'sslkey'),
  };
  const options: tls.ConnectionOptions = {
    host,
    servername: isIP(host) ? undefined : host,
    ALPNProtocols: ALPN,
    secureContext: secureContext(files),
    rejectUnauthorized: sslMode.startsWith('verify') || (sslMode === 'require' && rootPath !== undefined),
    checkServerIdentity: sslMode === 'verify-full' ? tls.checkServerIdentity : () => undefined,
  };
  return { host, port, sslMode, tls: options };
}

/** node-postgres's URLs ask for TLS with ssl=true. */
const impliedMode = (parameters: URLSearchParams): string =>
  /^(true|1)$/.test(parameters.get('ssl') ?? '') ? 'verify-full' : 'prefer';

function locate(address: string): { host?: string | null; port?: string | null } {
  try {
    if (/^postgres(ql)?:\/\//.test(address)) return parse(address);
  } catch {
    // Its message could hold the password.
  }
  throw invalidUrl();
}

function secureContext(files: tls.SecureContextOptions): tls.SecureContext {
  try {
    return tls.createSecureContext(files);
  } catch (error) {
    throw badUrl(`cannot use sslcert and sslkey: ${reasonOf(error)}`, 'Give a PEM certificate and its key.');
  }
}

/** Connects, and negotiates TLS. Until that is done, aborting the signal gives up. */
export async function connectUpstream(upstream: Upstream, signal: AbortSignal): Promise<Socket> {
  const { host, port, sslMode } = upstream;
  const address = host.startsWith('/') ? { path: join(host, `.s.PGSQL.${port}`) } : { host, port };
  const socket = dial({ ...address, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
  const giveUp = (): void => void socket.destroy(new Error('it took too long'));
  signal.addEventListener('abort', giveUp);
  try {
    signal.throwIfAborted();
    await reaching(socket, 'connect');
    return sslMode === 'disable' ? socket : await negotiateTls(socket, upstream);
  } catch (cause) {
    socket.destroy();
    throw new StarchaseError(SqlState.connection, `starchase cannot reach the database: ${reasonOf(cause)}`, {
      hint: "Check that the server is up, and the host, port and sslmode in the proxy's --db.",
      cause,
    });
  } finally {
    signal.removeEventListener('abort', giveUp);
  }
}

async function negotiateTls(socket: Socket, { sslMode, tls: options }: Upstream): Promise<Socket> {
  socket.write(SSL_REQUEST);
  const reply = await reaching<Buffer>(socket, 'data');
  const answer = reply.toString('latin1', 0, 1);
  if (answer !== 'S' && answer !== 'N') throw new Error('it did not answer the request for TLS');
  if (reply.length > 1) throw new Error('it sent unencrypted data after the request for TLS');
  if (answer === 'N') {
    if (sslMode === 'prefer' || sslMode === 'allow') return socket;
    throw new Error(`it does not offer TLS, and sslmode is ${sslMode}`);
  }
  const secure = tame(tls.connect({ ...options, socket }));
  await reaching(secure, 'secureConnect');
  return secure;
}
