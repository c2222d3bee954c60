import { connect, isIP, type NetConnectOpts, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import tls from 'node:tls';
import { nameMismatch } from './certificates.js';
import { reasonOf, unfitServer } from './faults.js';
import { socketPath, type Host } from './hosts.js';
import type { Settings } from './settings.js';
import { ALPN, type TlsPolicy } from './tls.js';

const SSL_REQUEST = Buffer.from([0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f]);
const KEEPALIVE_SECONDS = 60;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A socket's errors all end in 'close', which is what we act on. */
export function ignoreErrors<Kind extends Socket>(socket: Kind): Kind {
  return socket.on('error', () => undefined);
}

/** Resolves on the event. Rejects if the socket fails or closes first. */
export function waitFor<Value = void>(socket: Socket, event: string): Promise<Value> {
  return new Promise((resolve, reject) => {
    socket.once(event, resolve).once('error', reject);
    socket.once('close', () => reject(new Error('the connection was closed')));
  });
}

/** Runs `work`, and destroys the socket if that fails, or if the signal or the time limit cuts it short. */
export async function withDeadline<T>(socket: Duplex, limit: Limit, work: () => Promise<T>): Promise<T> {
  const { signal, deadline = Infinity } = limit;
  const giveUp = (): void => void socket.destroy(new Error('it took too long'));
  const timer = setTimeout(giveUp, Math.min(Math.max(1, deadline - Date.now()), LONGEST_TIMER_MS));
  signal?.addEventListener('abort', giveUp);
  try {
    signal?.throwIfAborted();
    return await work();
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  }
}

export interface Limit {
  readonly signal?: AbortSignal | undefined;
  /** As from Date.now(). */
  readonly deadline?: number | undefined;
}

/** connect_timeout holds for each host in turn. Zero or less means no limit. */
export function deadlineOf({ parameters }: Settings, defaultSeconds = 0): number | undefined {
  const seconds = Number(parameters.connect_timeout ?? defaultSeconds);
  return seconds > 0 ? Date.now() + seconds * 1000 : undefined;
}

export interface SocketOptions extends Limit {
  readonly dial?: (options: NetConnectOpts) => Socket;
}

/** Connects to one host, and negotiates TLS as far as the settings call for it. Unix sockets have none. */
export async function openSocket(
  settings: Settings,
  host: Host,
  options: SocketOptions = {},
): Promise<Socket> {
  const { keepalives, keepalives_idle: idle } = settings.parameters;
  const path = socketPath(host);
  const policy = path ? undefined : settings.tls;
  const socket = ignoreErrors(
    (options.dial ?? connect)({
      ...(path ? { path } : { host: host.address ?? host.host, port: host.port }),
      noDelay: true,
      keepAlive: Number(keepalives) !== 0,
      keepAliveInitialDelay: (Number(idle) > 0 ? Number(idle) : KEEPALIVE_SECONDS) * 1000,
    }),
  );
  const opened = await withDeadline(socket, options, async () => {
    await waitFor(socket, 'connect');
    if (!policy || !(policy.isDirect || (await acceptsTls(socket, policy)))) return socket;
    return handshake(socket, host, policy).catch((error: unknown) => {
      if (!policy.mayFail) throw error;
      socket.destroy();
    });
  });
  return opened ?? openSocket({ ...settings, tls: undefined }, host, options);
}

async function acceptsTls(socket: Socket, { mode, isOptional }: TlsPolicy): Promise<boolean> {
  socket.write(SSL_REQUEST);
  const reply = await waitFor<Buffer>(socket, 'data');
  const answer = reply.toString('latin1', 0, 1);
  if (answer !== 'S' && answer !== 'N') throw new Error('it did not answer the request for TLS');
  if (reply.length > 1) throw new Error('it sent unencrypted data after the request for TLS');
  if (answer === 'S' || isOptional) return answer === 'S';
  throw unfitServer(
    `it does not offer TLS, and sslmode is ${mode}`,
    'Turn on ssl in the server, or do without it by sslmode=disable.',
  );
}

async function handshake(socket: Socket, { host }: Host, policy: TlsPolicy): Promise<Socket> {
  const secure = tls.connect({
    socket,
    servername: policy.sendsName && !isIP(host) ? host : undefined,
    ALPNProtocols: ALPN,
    secureContext: policy.context,
    rejectUnauthorized: policy.verifies !== 'nothing',
    checkServerIdentity: (_, certificate) =>
      policy.verifies === 'name' ? nameMismatch(host, certificate) : undefined,
  });
  await waitFor(ignoreErrors(secure), 'secureConnect').catch((cause: NodeJS.ErrnoException) => {
    if (!secure.authorizationError)
      throw unfitServer(
        `TLS failed: ${reasonOf(cause)}`,
        "Check the ssl settings, and the server's log.",
        cause,
      );
    throw unfitServer(`its certificate is not trusted: ${cause.message}`, waysOut(cause.code, policy), cause);
  });
  // Without it, this could be a server of another protocol that has the same certificate.
  if (policy.isDirect && !secure.alpnProtocol)
    throw unfitServer(
      'it does not speak Postgres over direct TLS',
      'sslnegotiation=direct needs Postgres 17 or later.',
    );
  return secure;
}

function waysOut(code: string | undefined, { isStricter, mode }: TlsPolicy): string {
  if (/CRL|REVOKED|EXPIRED|NOT_YET/.test(code ?? ''))
    return "Renew the server's certificate, or the revocation list if that is at fault.";
  const mend =
    code === 'ERR_TLS_CERT_ALTNAME_INVALID'
      ? 'Use a name that is in the certificate, or check only its CA with sslmode=verify-ca and sslrootcert.'
      : "Name the server's CA with sslrootcert=FILE or PGSSLROOTCERT.";
  if (!isStricter) return mend;
  return `${mend} Unlike psql, starchase verifies under sslmode=${mode}: add uselibpqcompat=true for psql's meaning, or encrypt without verifying by sslmode=no-verify.`;
}
