import type { Session } from '../../catalog/session.js';
import { Fields } from '../wire/fields.js';
import { DescriptionReader, type StatementDescription } from '../wire/description.js';
import * as messages from '../wire/messages.js';
import { rawText, Reply, type RawText } from '../wire/protocol.js';
import { PostgresError, readReport } from '../wire/reports.js';
import type { Backend, Watcher } from './backend.js';

// Named, because the unnamed statement and portal are the client's.
const OURS = 'starchase.lookup';
const CLOSE_STATEMENT = messages.closeStatement(OURS);
const RUN = [messages.bindPortal(OURS, OURS), messages.execute(OURS), messages.closePortal(OURS)];

/** It shows in the server's log, as a syntax error. */
const FAILING = messages.parse(OURS, 'starchase refused a statement');

/**
 * Lookups on a client's own connection, for one of its statements, unseen by it. None sends a Sync, so
 * they share that statement's transaction: it keeps their locks, a pooler keeps them on one server
 * connection, and an error in them aborts just what an error in the statement would.
 */
export class WireSession implements Session {
  /** After it, the server ignores all up to a Sync, and so every call rejects with it. */
  failure: PostgresError | undefined;

  private cells: (string | null)[][] = [];
  private readonly reader = new DescriptionReader();

  private readonly watcher: Watcher = {
    row: (reply) => this.cells.push(new Fields(reply).cells()),
    edit: (reply) => {
      if (reply[0] === Reply.ErrorResponse) this.failure = new PostgresError(readReport(reply), false);
      else this.reader.read(reply);
      return undefined;
    },
  };

  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly backend: Backend) {}

  select(sql: string): Promise<(string | null)[][]> {
    return this.run(rawText(sql));
  }

  describe(sql: string, types?: readonly number[]): Promise<StatementDescription> {
    return this.descriptionFrom(withStatement(rawText(sql), types, [messages.describeStatement(OURS)]));
  }

  run(sql: RawText): Promise<(string | null)[][]> {
    return this.exchange(withStatement(sql, [], RUN), () => this.cells);
  }

  /** Of one of the client's prepared statements. */
  describePrepared(name: RawText): Promise<StatementDescription> {
    return this.descriptionFrom([messages.describeStatement(name)]);
  }

  /** Has Postgres parse a statement, which locks its tables. An error rejects the next call. */
  lock(sql: string, types?: readonly number[]): void {
    this.send(...withStatement(rawText(sql), types, []));
  }

  /** The same for the user's own statement, into which an error's position then points. */
  check(sql: RawText, types?: readonly number[]): void {
    const edit = (reply: Buffer): undefined => {
      if (reply[0] === Reply.ErrorResponse) this.failure = new PostgresError(readReport(reply), true);
    };
    for (const request of withStatement(sql, types, [])) this.backend.send(request, { edit });
  }

  /** Does not wait. An error rejects the next call. */
  send(...requests: Buffer[]): void {
    for (const request of requests) this.backend.send(request, this.watcher);
  }

  /** Rejects if anything sent so far has failed. */
  confirm(): Promise<void> {
    return this.exchange([], () => undefined);
  }

  /** Fails the transaction, as an error in the client's statement would have. */
  async abort(): Promise<void> {
    await this.exchange([FAILING], () => undefined).catch(() => undefined);
  }

  private descriptionFrom(requests: Buffer[]): Promise<StatementDescription> {
    return this.exchange(requests, () => this.reader.description);
  }

  /** One at a time, since they collect their replies in the same fields. */
  private exchange<Result>(requests: Buffer[], result: () => Result): Promise<Result> {
    const exchange = this.queue.then(async () => {
      this.cells = [];
      this.send(...requests);
      await this.backend.caughtUp();
      if (this.failure) throw this.failure;
      return result();
    });
    this.queue = exchange.catch(() => undefined);
    return exchange;
  }
}

/** The first Close is for a statement that an error left behind. */
function withStatement(sql: RawText, types: readonly number[] | undefined, uses: Buffer[]): Buffer[] {
  return [CLOSE_STATEMENT, messages.parse(OURS, sql, types), ...uses, CLOSE_STATEMENT];
}
