import { SqlState, StarchaseError } from '../../errors.js';
import { protocolViolation } from '../wire/fields.js';
import { FLUSH, SYNC } from '../wire/messages.js';
import type { Pipe } from '../wire/pipe.js';
import { HEADER_SIZE, Request } from '../wire/protocol.js';
import type { Backend } from './backend.js';
import { ExtendedQueries } from './extended.js';
import type { Interceptor } from './interceptor.js';
import { simpleQuery } from './simple.js';

export interface FrontendEvents {
  /** Shown each message of the authentication before it is passed on. */
  password(request: Buffer): void;
  /** `readRequests` can go on. */
  resume(): void;
  fail(error: unknown): void;
}

/** Postgres's limits: for a password or a SASL response, and for a message that holds only names. */
const MAX_PASSWORD = 65_535 + HEADER_SIZE;
const MAX_NAMES = 10_000 + HEADER_SIZE;

/** The client's side of a connection: handles its messages one at a time. */
export class Frontend {
  /** A message is being dealt with, and those behind it wait. */
  busy = false;
  /** Nothing can be done until the client sends more. */
  starved = true;

  private readonly backend: Backend;
  private readonly requests: Pipe;
  private readonly extended: ExtendedQueries;
  private awaited: { readonly bytes: number; resolve(): void } | undefined;

  constructor(
    private readonly interceptor: Interceptor,
    private readonly events: FrontendEvents,
    /** A replication connection has no extended protocol for our lookups, and is passed on whole. */
    private readonly isReplication: boolean,
  ) {
    this.backend = interceptor.backend;
    this.requests = interceptor.backend.requests;
    this.extended = new ExtendedQueries(interceptor, () => this.lookAhead());
  }

  readRequests(): void {
    const { backend, requests } = this;
    if (this.awaited && requests.held >= this.awaited.bytes) this.awaited.resolve();
    while (requests.next()) {
      if (this.mustWait()) {
        this.starved = requests.held < (this.awaited?.bytes ?? 0);
        return;
      }
      if (backend.copyingIn) this.handleCopy();
      else if (!this.handle()) break;
    }
    this.starved = !this.busy || backend.copyingIn;
  }

  observeIdle(): void {
    this.extended.forgetPortals();
  }

  private mustWait(): boolean {
    const { type } = this.requests;
    if (this.backend.status !== 'starting') return this.busy && !this.backend.copyingIn;
    return type !== Request.Password && type !== Request.Terminate;
  }

  /** False if more of the message has to arrive first. */
  private handle(): boolean {
    const { backend, requests, interceptor, extended } = this;
    if (backend.status === 'starting') {
      return this.withWhole(MAX_PASSWORD, (request) => {
        this.events.password(request);
        return void requests.pass();
      });
    }
    switch (this.isReplication ? undefined : requests.type) {
      case Request.Query:
        return this.withStatement((request) => simpleQuery(request, interceptor));
      case Request.Parse:
        return this.withStatement((request) => extended.parse(request));
      case Request.Bind:
        return this.start(requests.peek(Math.min(requests.size, MAX_NAMES)), (head) => extended.bind(head));
      case Request.Execute:
        return this.withWhole(MAX_NAMES, (request) => extended.execute(request));
      case Request.Close:
        return this.withWhole(MAX_NAMES, (request) => void extended.close(request));
      case Request.Sync:
      case Request.FunctionCall:
        interceptor.generation++;
        backend.forward();
        return true;
      case Request.Describe:
        backend.forward();
        return true;
      case undefined:
      case Request.Flush:
      case Request.Terminate:
      case Request.CopyData:
      case Request.CopyDone:
      case Request.CopyFail:
        // These get no reply. The server ignores what is left of a COPY that has failed.
        requests.pass();
        return true;
      default:
        throw protocolViolation(`invalid frontend message type ${requests.type}`);
    }
  }

  private handleCopy(): void {
    const { backend, requests } = this;
    switch (requests.type) {
      case Request.CopyData:
      case Request.Terminate:
        return requests.pass();
      case Request.CopyDone:
      case Request.CopyFail:
        backend.copyingIn = false;
        requests.pass();
        // The client's Sync waits for the outcome, which the server would keep until a Sync.
        if (backend.unsynced) requests.insert(FLUSH);
        return;
      case Request.Sync:
      case Request.Flush:
        // The server ignores them while it copies. If it had just failed, it would answer out of step.
        return requests.drop();
      default:
        throw protocolViolation(`unexpected message type ${requests.type} during COPY from stdin`);
    }
  }

  private withWhole(limit: number, handler: (request: Buffer) => Promise<void> | undefined): boolean {
    if (this.requests.size > limit) throw protocolViolation('invalid message length');
    return this.start(this.requests.peek(), handler);
  }

  private withStatement(handler: (request: Buffer) => Promise<void> | undefined): boolean {
    const { requests } = this;
    if (requests.size <= this.interceptor.context.options.maxStatementBytes) {
      return this.start(requests.peek(), handler);
    }
    return this.start(requests.peek(HEADER_SIZE), () => this.refuseUnread());
  }

  private start(
    request: Buffer | undefined,
    handler: (request: Buffer) => Promise<void> | undefined,
  ): boolean {
    if (!request) return false;
    this.interceptor.cancelled = false;
    const work = handler(request);
    if (!work) return true;
    this.busy = true;
    work.then(
      () => {
        this.busy = false;
        this.events.resume();
      },
      (error: unknown) => this.events.fail(error),
    );
    return true;
  }

  private async refuseUnread(): Promise<void> {
    const { backend, requests, interceptor } = this;
    const { type, size } = requests;
    requests.drop();
    await backend.caughtUp();
    if (backend.skipping) return;
    await interceptor.inspect(() => {
      throw new StarchaseError(SqlState.tooLarge, `a statement of ${size} bytes is too large to inspect`, {
        hint: 'Send data as parameters or with COPY, or raise --max-statement-size on the proxy.',
      });
    });
    if (type === Request.Query) backend.send(SYNC);
  }

  /** This cannot wait forever: a client must send a Sync or a Flush before it may expect a reply. */
  private async lookAhead(): Promise<Buffer | undefined> {
    const { requests } = this;
    const { size } = requests;
    if (size > this.interceptor.context.options.maxStatementBytes) return undefined;
    const arrived = async (count: number): Promise<Buffer | undefined> => {
      await new Promise<void>((resolve) => {
        this.awaited = { bytes: size + count, resolve };
        this.events.resume();
      });
      this.awaited = undefined;
      return requests.peek(size + count)?.subarray(size);
    };
    const header = await arrived(HEADER_SIZE);
    return header?.[0] === Request.Describe ? arrived(HEADER_SIZE + 1) : header;
  }
}
