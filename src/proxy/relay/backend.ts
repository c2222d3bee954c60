import { noteInNotice } from '../../compiler/index.js';
import { maskTrailingBytes, UTF8 } from '../wire/encoding.js';
import { Fields } from '../wire/fields.js';
import { FLUSH } from '../wire/messages.js';
import { Pipe } from '../wire/pipe.js';
import { HEADER_SIZE, Reply, Request, type RawText } from '../wire/protocol.js';
import { noticeResponse, readReport, type ErrorFields } from '../wire/reports.js';

/** Follows the replies to one request. */
export interface Watcher {
  /** Returns what the client gets in place of a reply. It is not shown rows, nor what ends the session. */
  readonly edit?: ((reply: Buffer) => Buffer | undefined) | undefined;
  /** If given, it gets the rows, and the client does not. */
  row?(reply: Buffer): void;
  /** Not a success if the request failed, or was skipped after another that did. */
  done?(success: boolean): void;
}

export interface BackendEvents {
  /** Before the first ReadyForQuery. Returns what the client gets. */
  startupReply(reply: Buffer): Buffer;
  ready(): void;
  /** Of client_encoding or standard_conforming_strings. */
  dialectChange(): void;
  error(report: ErrorFields): void;
}

interface Pending {
  readonly type: number;
  readonly watcher: Watcher | undefined;
  failed: boolean;
  next: Pending | undefined;
}

/** A larger notice or error is streamed unread, unless someone has to edit it. */
const MAX_READ = 2 ** 20;

/** The replies that are the last to a request of the extended protocol. */
const LAST_REPLIES: ReadonlySet<number> = new Set([
  Reply.ParseComplete,
  Reply.BindComplete,
  Reply.CloseComplete,
  Reply.RowDescription,
  Reply.NoData,
  Reply.CommandComplete,
  Reply.EmptyQueryResponse,
  Reply.PortalSuspended,
]);

const STATEMENT_BOUNDARIES: ReadonlySet<number> = new Set([
  Reply.BindComplete,
  Reply.CommandComplete,
  Reply.ReadyForQuery,
]);

const endsWithReady = (type: number): boolean =>
  type === Request.Query || type === Request.Sync || type === Request.FunctionCall;

const isFatal = (report: ErrorFields | undefined): boolean =>
  report !== undefined && /^(FATAL|PANIC)$/.test(report.V ?? report.S ?? '');

/** The server's side of a connection: its state, and which request each of its replies answers. */
export class Backend {
  readonly requests = new Pipe();
  readonly replies = new Pipe();

  encoding = UTF8;
  standardStrings = true;
  /** As of the last ReadyForQuery: idle, in a transaction, or in a failed one. */
  status: 'starting' | 'I' | 'T' | 'E' = 'starting';
  /** After an error in the extended protocol, the server ignores all up to a Sync. */
  skipping = false;
  copyingIn = false;
  /** Whether requests were sent that no Sync has followed yet. */
  unsynced = false;
  /** Counts the requests that end with ReadyForQuery. */
  batch = 0;

  private first: Pending | undefined;
  private last: Pending | undefined;
  /** Those that the running statement has raised. The client gets each once. */
  private readonly notes = new Set<RawText>();
  private onCaughtUp: (() => void) | undefined;

  constructor(
    private readonly events: BackendEvents,
    /** Schedules a write of the pipes' output. */
    private readonly wake: () => void,
  ) {}

  /** Outside any transaction, with nothing under way. */
  get idle(): boolean {
    return this.status === 'I' && !this.first && !this.unsynced;
  }

  /** Passes on the client's current message, which is one that gets a reply. */
  forward(watcher?: Watcher): void {
    this.expect(this.requests.type, watcher);
    this.requests.pass();
  }

  /** Sends a message of our own. Without a watcher, the client gets the replies. */
  send(request: Buffer, watcher?: Watcher): void {
    this.expect(request.readUInt8(0), watcher);
    this.requests.insert(request);
    this.wake();
  }

  tellClient(reply: Buffer): void {
    this.replies.insert(reply);
    this.wake();
  }

  /** Resolves once every request has had its replies. It sends no Sync, which would commit. */
  caughtUp(): Promise<void> {
    if (!this.first) return Promise.resolve();
    if (this.unsynced) this.requests.insert(FLUSH);
    this.wake();
    return new Promise((resolve) => (this.onCaughtUp = resolve));
  }

  readReplies(): void {
    const { replies } = this;
    while (replies.next()) {
      const { type } = replies;
      const watcher = this.first?.watcher;
      let report: ErrorFields | undefined;
      if (this.mustRead(type, watcher)) {
        const reply = replies.peek();
        if (!reply) return;
        if (type === Reply.ErrorResponse) report = readReport(reply);
        const edited = this.read(type, reply, watcher, report);
        if (edited === reply) replies.pass();
        else replies.drop();
        if (edited && edited !== reply) replies.insert(edited);
      } else replies.pass();
      if (report) this.events.error(report);
      // After a fatal error nothing more is resolved. Pending promises are collected with the connection.
      if (!isFatal(report)) this.advance(type);
    }
  }

  private mustRead(type: number, watcher: Watcher | undefined): boolean {
    if (type === Reply.DataRow) return watcher?.row !== undefined;
    if (type === Reply.CopyData) return false;
    if (type === Reply.ReadyForQuery || type === Reply.ParameterStatus || watcher?.edit) return true;
    const isReport = type === Reply.ErrorResponse || type === Reply.NoticeResponse;
    return this.status === 'starting' || (isReport && this.replies.size <= MAX_READ);
  }

  private read(type: number, reply: Buffer, watcher?: Watcher, report?: ErrorFields): Buffer | undefined {
    if (type === Reply.ParameterStatus) {
      const fields = new Fields(reply);
      const [name, value] = [fields.text(), fields.text()];
      if (name === 'client_encoding') this.encoding = value;
      else if (name === 'standard_conforming_strings') this.standardStrings = value === 'on';
      else return reply;
      this.events.dialectChange();
      return reply;
    }
    if (type === Reply.ReadyForQuery) {
      this.status = String.fromCharCode(reply.readUInt8(HEADER_SIZE)) as Backend['status'];
    }
    if (this.status === 'starting') return this.events.startupReply(reply);
    if (type === Reply.DataRow) return void watcher?.row?.(reply);
    if (type === Reply.NotificationResponse || isFatal(report)) return reply;
    const note = type === Reply.NoticeResponse ? this.noteIn(reply) : undefined;
    if (note === undefined) return watcher?.edit ? watcher.edit(reply) : reply;
    // It bypasses the watcher, since a FETCH, a view or a COMMIT of ours may run a rewrite too.
    if (this.notes.has(note)) return undefined;
    this.notes.add(note);
    return noticeResponse(note);
  }

  /** A rewrite raises the notes that depend on the data inside a notice of Postgres's. */
  private noteIn(notice: Buffer): RawText | undefined {
    const { C: code, M: text = '' } = readReport(notice);
    return noteInNotice(code, maskTrailingBytes(text, this.encoding));
  }

  private advance(type: number): void {
    const request = this.first;
    if (this.notes.size > 0 && STATEMENT_BOUNDARIES.has(type)) this.notes.clear();
    if (type === Reply.ReadyForQuery) {
      this.finishFirst();
      this.events.ready();
    } else if (!request) {
      return;
    } else if (type === Reply.CopyInResponse) {
      this.copyingIn = true;
    } else if (type === Reply.ErrorResponse) {
      this.copyingIn = false;
      request.failed = true;
      if (!endsWithReady(request.type)) this.skipToSync();
    } else if (!endsWithReady(request.type) && LAST_REPLIES.has(type)) {
      this.finishFirst();
    }
  }

  private expect(type: number, watcher: Watcher | undefined): void {
    if (this.skipping && type !== Request.Sync) return watcher?.done?.(false);
    this.skipping = false;
    this.unsynced = !endsWithReady(type);
    if (!this.unsynced) this.batch++;
    const request: Pending = { type, watcher, failed: false, next: undefined };
    if (this.last) this.last.next = request;
    else this.first = request;
    this.last = request;
  }

  private skipToSync(): void {
    while (this.first && this.first.type !== Request.Sync) {
      this.first.failed = true;
      this.finishFirst();
    }
    if (!this.first) this.skipping = this.unsynced = true;
  }

  private finishFirst(): void {
    const request = this.first;
    this.first = request?.next;
    request?.watcher?.done?.(!request.failed);
    if (this.first) return;
    this.last = undefined;
    this.onCaughtUp?.();
    this.onCaughtUp = undefined;
  }
}
