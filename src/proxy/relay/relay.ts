import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import { SqlState, StarchaseError } from '../../errors.js';
import { Authentication } from '../connect/authentication.js';
import { hangUp, reportFault } from '../connect/disconnect.js';
import type { Startup } from '../connect/startup.js';
import type { ProxyContext } from '../context.js';
import { CachingRewriter } from '../rewriting/rewriter.js';
import type { Database } from '../rewriting/cache.js';
import { Reply, HEADER_SIZE, ProxyCode } from '../wire/protocol.js';
import { errorResponse, type ErrorFields } from '../wire/reports.js';
import { Backend, type BackendEvents } from './backend.js';
import { Frontend, type FrontendEvents } from './frontend.js';
import { Interceptor } from './interceptor.js';

export interface RelayParts {
  readonly client: Socket;
  readonly upstream: Socket;
  readonly startup: Startup;
  readonly database: Database;
  readonly role: string;
  readonly context: ProxyContext;
  readonly log: Logger;
  /** Called when the client has been let in. */
  readonly onReady: () => void;
}

/** How much we read ahead of a message that has to wait. Reading on at all lets us see the client go. */
const READ_AHEAD = 2 ** 16;

/** One client and its upstream connection: moves bytes between the sockets and the two sides' pipes. */
export class Relay implements BackendEvents, FrontendEvents {
  /** The body of BackendKeyData. */
  cancelKey: Buffer | undefined;

  private readonly client: Socket;
  private readonly upstream: Socket;
  private readonly authentication: Authentication;
  private readonly backend: Backend;
  private readonly interceptor: Interceptor;
  private readonly frontend: Frontend;
  private state: 'starting' | 'open' | 'closed' = 'starting';
  private draining = false;
  private isAwake = false;
  private clientPaused = false;
  private upstreamPaused = false;

  constructor(private readonly parts: RelayParts) {
    const { client, upstream, startup, database, role, context, log } = parts;
    this.client = client;
    this.upstream = upstream;
    this.authentication = new Authentication(client, upstream, context.options.upstream.login);
    this.backend = new Backend(this, () => this.resume());
    this.interceptor = new Interceptor(
      this.backend,
      new CachingRewriter(context, database, role),
      context,
      log,
    );
    this.frontend = new Frontend(this.interceptor, this, startup.isReplication);

    const work = (): void => this.work();
    client.on('data', (chunk: Buffer) => {
      if (this.state !== 'closed') this.backend.requests.push(chunk);
      this.work();
    });
    upstream.on('data', (chunk: Buffer) => {
      this.backend.replies.push(chunk);
      this.work();
    });
    client.on('drain', work).on('end', work);
    upstream.on('drain', work);
    client.on('close', () => this.close());
    upstream.on('close', () => this.close());
    upstream.write(startup.packet);
  }

  cancel(): void {
    this.interceptor.cancelled = this.frontend.busy;
  }

  /** Ends the connection as soon as it is outside a transaction. */
  drain(): void {
    this.draining = true;
    this.resume();
  }

  startupReply(reply: Buffer): Buffer {
    if (reply[0] === Reply.BackendKeyData) this.cancelKey = Buffer.from(reply.subarray(HEADER_SIZE));
    return reply[0] === Reply.Authentication ? this.authentication.challenge(reply) : reply;
  }

  password(request: Buffer): void {
    this.authentication.check(request);
  }

  ready(): void {
    const isIdle = this.backend.idle;
    this.interceptor.rewriter.observeReady(isIdle);
    if (isIdle) this.frontend.observeIdle();
    if (this.state !== 'starting') return;
    this.state = 'open';
    this.parts.onReady();
  }

  dialectChange(): void {
    this.interceptor.rewriter.resetFastPath();
  }

  error({ C: code }: ErrorFields): void {
    if (this.state === 'starting') this.parts.log.warn({ code }, 'the server refused the connection');
    else if (code === SqlState.unknownTable) this.interceptor.rewriter.observeMissingTable();
  }

  /** Waits for the next tick, so that all that the running code sends leaves in one write. */
  resume(): void {
    if (this.isAwake) return;
    this.isAwake = true;
    process.nextTick(() => this.work());
  }

  /** Ends this connection, and no other. */
  fail(error: unknown): void {
    if (this.state === 'closed') return;
    const { replies, encoding } = this.backend;
    const report = reportFault(error, encoding, this.parts.log);
    if (replies.betweenMessages) replies.insert(errorResponse(report));
    this.close();
  }

  private work(): void {
    const { client, upstream, backend, frontend } = this;
    if (this.state === 'closed') return;
    this.isAwake = true;
    try {
      backend.readReplies();
      if (this.draining && backend.idle && !frontend.busy) throw shuttingDown();
      frontend.readRequests();
    } catch (error) {
      return this.fail(error);
    }
    this.isAwake = false;

    const requests = backend.requests.takeOutput();
    if (requests && upstream.writable) upstream.write(requests);
    const replies = backend.replies.takeOutput();
    if (replies && client.writable) client.write(replies);
    // A client may send its last statements and leave. They still run, as they would without us.
    if (client.readableEnded && frontend.starved) upstream.end();

    const holdClient =
      upstream.writableNeedDrain || (!frontend.starved && backend.requests.held > READ_AHEAD);
    if (holdClient !== this.clientPaused) setPaused(client, (this.clientPaused = holdClient));
    const holdUpstream = client.writableNeedDrain;
    if (holdUpstream !== this.upstreamPaused) setPaused(upstream, (this.upstreamPaused = holdUpstream));
  }

  private close(): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.upstream.destroy();
    hangUp(this.client, this.backend.replies.takeOutput());
  }
}

export const shuttingDown = (): StarchaseError =>
  new StarchaseError(
    ProxyCode.shutdown,
    'terminating connection because the starchase proxy is shutting down',
  );

function setPaused(socket: Socket, paused: boolean): void {
  if (paused) socket.pause();
  else socket.resume();
}
