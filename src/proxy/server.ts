import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import type { Logger } from 'pino';
import { parseStatement } from '../compiler/index.js';
import type { Config } from '../config/types.js';
import { badSetting, reasonOf } from '../connection/faults.js';
import { StarchaseError } from '../errors.js';
import { Connection, type Acceptor } from './connection.js';
import { Counters, type Address, type ProxyContext, type ProxyOptions } from './context.js';
import { shuttingDown } from './relay/relay.js';
import { RewriteCache, type Database } from './rewriting/cache.js';
import { ProxyCode, type RawText } from './wire/protocol.js';

/** What SIGHUP reads again. */
export interface Reloadable {
  readonly config: Config;
  readonly tls?: SecureContext | undefined;
}

/** Sockets beyond the limit on connections, for cancel requests and for telling clients that we are full. */
const SPARE_SOCKETS = 500;

/** The listener, and what its connections share. */
export class ProxyServer implements Acceptor {
  readonly context: ProxyContext;
  draining = false;

  private readonly listener: Server;
  private readonly connections = new Set<Connection>();
  private readonly admitted = new Map<Connection, Database>();
  private accepted = 0;
  private onEmpty: (() => void) | undefined;

  constructor(options: ProxyOptions, { config, tls }: Reloadable, log: Logger) {
    this.context = { options, log, counters: new Counters(), cache: new RewriteCache(config), tls };
    const socketOptions = {
      allowHalfOpen: true,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: 60_000,
    };
    this.listener = createServer(socketOptions, (socket) => this.accept(socket));
    this.listener.maxConnections = options.maxConnections + SPARE_SOCKETS;
  }

  get clientCount(): number {
    return this.admitted.size;
  }

  async listen(): Promise<Address> {
    // Loads the parser now, and not while the first client waits.
    await parseStatement('SELECT');
    const address = await listenOn(this.listener, this.context.options.listen);
    this.listener.on('error', (error) => this.context.log.error(`cannot accept: ${error.message}`));
    return address;
  }

  /** Open connections go on, and use the new configuration from their next statement. */
  reload({ config, tls }: Reloadable): void {
    this.context.cache = new RewriteCache(config);
    this.context.tls = tls;
  }

  /** Lets open transactions finish, within the time given. It keeps listening meanwhile, for cancel requests. */
  async close(timeoutMs: number): Promise<void> {
    this.draining = true;
    const timer = setTimeout(() => this.cutOff(), timeoutMs);
    for (const connection of this.admitted.keys()) connection.drain();
    if (this.admitted.size > 0) await new Promise<void>((resolve) => (this.onEmpty = resolve));
    clearTimeout(timer);
    this.cutOff();
    await new Promise((resolve) => this.listener.close(resolve));
  }

  /** Ends every connection now. The server rolls back what is open. */
  cutOff(): void {
    for (const connection of this.connections) connection.cutOff(shuttingDown());
  }

  admit(connection: Connection, name: RawText): Database {
    if (this.draining)
      throw new StarchaseError(ProxyCode.notAccepting, 'the starchase proxy is shutting down');
    if (this.admitted.size >= this.context.options.maxConnections) {
      throw new StarchaseError(ProxyCode.tooManyConnections, 'too many connections to the starchase proxy', {
        hint: 'Close some, or raise --max-connections.',
      });
    }
    const inUse = [...this.admitted.values()].find((database) => database.name === name);
    const database = inUse ?? { name, epoch: Symbol() };
    this.admitted.set(connection, database);
    return database;
  }

  dismiss(connection: Connection): void {
    this.admitted.delete(connection);
    if (this.admitted.size === 0) this.onEmpty?.();
  }

  cancel(key: Buffer): ReturnType<Connection['cancelIfKeyIs']> {
    return [...this.admitted.keys()].map((connection) => connection.cancelIfKeyIs(key)).find(Boolean);
  }

  private accept(socket: Socket): void {
    const connection = new Connection(socket, this, ++this.accepted);
    this.connections.add(connection);
    socket.once('close', () => this.connections.delete(connection));
    void connection.open();
  }
}

export async function listenOn(server: Server, { host, port }: Address): Promise<Address> {
  await once(server.listen({ host, port, backlog: 4096 }), 'listening').catch((cause: unknown) => {
    const message = `cannot listen on ${host}:${port}: ${reasonOf(cause)}`;
    throw badSetting(message, 'Choose another address.', cause);
  });
  const bound = server.address() as AddressInfo;
  return { host: bound.address, port: bound.port };
}
