import { Fields } from '../wire/fields.js';
import { Reply } from '../wire/protocol.js';
import { NOWHERE, readReport, relocated, relocatedResponse, type Report } from '../wire/reports.js';
import type { Watcher } from './backend.js';

/** In bytes, for each connection. */
const MAX_HELD = 2 ** 20;

/** The replies to a transaction that the client must not see yet: to its statement, and to ours around it. */
export class HeldReplies {
  /** Of any of the statements. */
  error: Report | undefined;
  overflowed = false;
  /** Those of our statements behind the client's. */
  readonly rows: (string | null)[][] = [];

  private readonly replies: Buffer[] = [];
  private bytes = 0;

  readonly ofOurs: Watcher = {
    row: (reply) => {
      const isBehindTheirs = this.replies.length > 0;
      if (isBehindTheirs) this.rows.push(new Fields(reply).cells());
    },
    edit: (reply) => {
      if (reply[0] === Reply.ErrorResponse) this.error = relocated(readReport(reply), NOWHERE);
      return undefined;
    },
  };

  readonly ofTheirs: Watcher = {
    admits: (size) => this.admits(size),
    row: (reply) => this.hold(reply),
    edit: (reply) => {
      const type = reply[0];
      if (type === Reply.ErrorResponse || type === Reply.ReadyForQuery) return this.ofOurs.edit?.(reply);
      return void this.hold(type === Reply.NoticeResponse ? relocatedResponse(reply, NOWHERE) : reply);
    },
  };

  /** Undefined if a statement failed, or if there was too much to hold. */
  get answer(): readonly Buffer[] | undefined {
    return this.error || this.overflowed ? undefined : this.replies;
  }

  /** For a Query message that has the client's statement second. */
  ofScript(): Watcher {
    let completed = 0;
    const current = (): Watcher => (completed === 1 ? this.ofTheirs : this.ofOurs);
    return {
      admits: (size) => current().admits?.(size) ?? true,
      row: (reply) => current().row?.(reply),
      edit: (reply) => {
        current().edit?.(reply);
        if (reply[0] === Reply.CommandComplete) completed++;
        return undefined;
      },
    };
  }

  private admits(size: number): boolean {
    this.overflowed ||= this.bytes + size > MAX_HELD;
    return !this.overflowed;
  }

  private hold(reply: Buffer): void {
    if (!this.admits(reply.length)) return;
    this.bytes += reply.length;
    this.replies.push(reply);
  }
}
