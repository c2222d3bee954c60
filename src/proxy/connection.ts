import { timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import type { Host } from '../connection/hosts.js';
import { ignoreErrors } from '../connection/socket.js';
import { StarchaseError } from '../errors.js';
import { hangUp, reportFault } from './connect/disconnect.js';
import { Handshake, type Cancel, type Startup } from './connect/startup.js';
import { connectUpstream } from './connect/upstream.js';
import type { ProxyContext } from './context.js';
import { Relay } from './relay/relay.js';
import { checkStartupSettings } from './sql/settings.js';
import type { Database } from './rewriting/cache.js';
import { UTF8 } from './wire/encoding.js';
import { ProxyCode, rawBytes, type RawText } from './wire/protocol.js';
import { errorResponse } from './wire/reports.js';

/** What a connection needs of the server that accepted it. */
export interface Acceptor {
  readonly context: ProxyContext;
  readonly draining: boolean;
  /** Throws if there is no room. */
  admit(connection: Connection, database: RawText): Database;
  dismiss(connection: Connection): void;
  /** Returns the server of the session that has this key. */
  cancel(key: Buffer): Host | undefined;
}

/** The life of one accepted socket. */
export class Connection {
  private readonly handshake: Handshake;
  private readonly log: Logger;
  private readonly ended = new AbortController();
  private readonly startupTimer: NodeJS.Timeout;
  private relay: Relay | undefined;
  private server: Host | undefined;

  constructor(
    socket: Socket,
    private readonly acceptor: Acceptor,
    id: number,
  ) {
    const { tls, log, options } = acceptor.context;
    this.handshake = new Handshake(ignoreErrors(socket), tls);
    this.log = log.child({ connection: id, client: socket.remoteAddress });
    this.startupTimer = setTimeout(() => this.cutOff(tookTooLong()), options.startupTimeoutMs);
    socket.once('close', () => {
      clearTimeout(this.startupTimer);
      this.ended.abort();
    });
  }

  /** Never rejects. */
  async open(): Promise<void> {
    try {
      const request = await this.handshake.negotiate();
      if (request?.kind === 'startup') return await this.startSession(request);
      if (request) await this.relayCancel(request);
      hangUp(this.handshake.socket);
    } catch (error) {
      this.fail(error);
    }
  }

  drain(): void {
    this.relay?.drain();
  }

  cancelIfKeyIs(key: Buffer): Host | undefined {
    const ours = this.relay?.cancelKey;
    if (ours?.length !== key.length || !timingSafeEqual(ours, key)) return undefined;
    this.relay?.cancel();
    return this.server;
  }

  /** Sends the reason, but does not wait for the client to read it. */
  cutOff(reason: StarchaseError): void {
    this.fail(reason);
    setImmediate(() => this.handshake.socket.destroy());
  }

  private async startSession(startup: Startup): Promise<void> {
    const { acceptor, handshake, log } = this;
    const { context } = acceptor;
    const user = startup.parameters.get('user') ?? '';
    const name = startup.parameters.get('database') || user;
    if (context.options.requireTls && !handshake.isEncrypted) {
      throw new StarchaseError(ProxyCode.authorization, 'the starchase proxy accepts only TLS connections', {
        hint: 'Connect with sslmode=require or stricter.',
      });
    }
    checkStartupSettings(startup.parameters);
    this.ended.signal.throwIfAborted();
    const database = acceptor.admit(this, name);
    this.ended.signal.addEventListener('abort', () => acceptor.dismiss(this));

    const upstream = await this.connect();
    const role = rawBytes(user).toString();
    const onReady = (): void => {
      clearTimeout(this.startupTimer);
      context.counters.accepted++;
      const names = { user: role, database: rawBytes(name).toString() };
      log.info({ ...names, tls: handshake.isEncrypted }, 'connected');
      this.ended.signal.addEventListener('abort', () => log.info('disconnected'));
    };
    const client = handshake.socket;
    this.relay = new Relay({ client, upstream, startup, database, role, context, log, onReady });
    if (acceptor.draining) this.relay.drain();
  }

  /** The client takes the close as the sign that the server has acted, so it has to follow the server's. */
  private async relayCancel({ packet, key }: Cancel): Promise<void> {
    const upstream = await this.connect(this.acceptor.cancel(key));
    await new Promise((resolve) => upstream.once('close', resolve).resume().write(packet));
  }

  /** The upstream socket is destroyed when the client's closes. */
  private async connect(only?: Host): Promise<Socket> {
    const { signal } = this.ended;
    const { options } = this.acceptor.context;
    const { socket: upstream, host } = await connectUpstream(options.upstream, signal, only);
    this.server = host;
    if (signal.aborted) upstream.destroy();
    signal.addEventListener('abort', () => upstream.destroy());
    signal.throwIfAborted();
    return upstream;
  }

  private fail(error: unknown): void {
    const { socket } = this.handshake;
    if (this.relay) return this.relay.fail(error);
    if (!socket.writable) return;
    this.acceptor.context.counters.rejected++;
    hangUp(socket, errorResponse(reportFault(error, UTF8, this.log)));
  }
}

const tookTooLong = (): StarchaseError =>
  new StarchaseError(ProxyCode.cancelled, 'the connection was not set up in time', {
    hint: 'Check that the database answers, or raise --startup-timeout on the proxy.',
  });
