import type { Logger } from 'pino';
import { SqlState, StarchaseError } from '../../errors.js';
import { tokensOf } from '../../sql-text/lexer.js';
import type { ProxyContext } from '../context.js';
import type { CachingRewriter } from '../rewriting/rewriter.js';
import { settingStatement } from '../sql/settings.js';
import { unchanged, type Outgoing, type Statement } from '../sql/statement.js';
import { DescriptionReader, sameResultColumns } from '../wire/description.js';
import { encodeMessage } from '../wire/encoding.js';
import { closeStatement, describeStatement, message, parse } from '../wire/messages.js';
import { ProxyCode, Reply } from '../wire/protocol.js';
import {
  errorResponse,
  noticeResponse,
  NOWHERE,
  readReport,
  relocated,
  relocatedResponse,
  type Relocate,
} from '../wire/reports.js';
import type { Backend, Watcher } from './backend.js';
import { failureReport, withGuardMessage } from './failure.js';
import { Prepared, PreparedStatements } from './prepared.js';
import { WireSession } from './session.js';

const SHOW_COMPLETE = message(Reply.CommandComplete, 'SHOW');

/** Decides what the server is sent for each of a client's statements, in both the simple and the extended protocol. */
export class Interceptor {
  readonly prepared = new PreparedStatements();
  /** Rises whenever the client runs or commits something. A rewrite needs no new check while it stays the same. */
  generation = 0;
  /** A CancelRequest has no effect on a server that is waiting for us, so we heed it too. */
  cancelled = false;

  constructor(
    readonly backend: Backend,
    readonly rewriter: CachingRewriter,
    readonly context: ProxyContext,
    private readonly log: Logger,
  ) {}

  /** Whether the statement is known to go as it is, without a round trip. */
  passes(statement: Statement): boolean {
    switch (statement.kind) {
      case 'query':
      case 'prepare':
        return this.rewriter.passes(statement);
      case 'execute': {
        const target = this.prepared.runBy(statement);
        return !target || this.isCurrent(target);
      }
      default:
        return statement.kind !== 'setting';
    }
  }

  /** Whether what the server has prepared is known to be right still. */
  isCurrent(prepared: Prepared): boolean {
    // An earlier batch may yet fail, and leave the name to the statement that had it before.
    if (prepared.unconfirmed && prepared.unconfirmed.batch !== this.backend.batch) return false;
    if (prepared.checkedInGeneration === this.generation) return true;
    if (prepared.outgoing.kind !== 'unchanged' || prepared.lost || prepared.columnsChanged) return false;
    return prepared.statement.kind !== 'execute' && this.passes(prepared.statement);
  }

  /**
   * Does work that may ask the server, in the place of one statement of the client's. If it fails, the
   * client has had the error, and the server ignores all up to a Sync, as after any error.
   */
  async inspect<Result>(
    work: (session: WireSession) => Result | Promise<Result>,
    relocate: Relocate = (position) => position,
  ): Promise<Result | undefined> {
    const { backend } = this;
    const { counters } = this.context;
    await backend.caughtUp();
    if (backend.skipping) return undefined;
    const session = new WireSession(backend);
    const start = performance.now();
    try {
      const result = await work(session);
      await session.confirm();
      if (!this.cancelled) return result;
      throw new StarchaseError(ProxyCode.cancelled, 'canceling statement due to user request');
    } catch (error) {
      await session.confirm().catch(() => undefined);
      const report = failureReport(error, session.failure, backend.encoding, this.log);
      if (report.C === SqlState.refused) counters.refused++;
      await session.abort();
      backend.tellClient(errorResponse(relocated(report, relocate)));
      return undefined;
    } finally {
      counters.inspections++;
      counters.inspectionSeconds += (performance.now() - start) / 1000;
    }
  }

  async resolve(statement: Statement, types: readonly number[], session: WireSession): Promise<Outgoing> {
    if (this.passes(statement)) return unchanged(statement);
    if (statement.kind === 'setting') {
      const sql = settingStatement(statement.text, this.rewriter.defaults);
      return sql === undefined ? unchanged(statement) : { kind: 'show', sql, notes: [] };
    }
    if (statement.kind === 'execute') {
      const target = this.prepared.runBy(statement);
      if (target) await this.refresh(target, session);
      return { ...unchanged(statement), notes: target?.outgoing.notes ?? [] };
    }
    const outgoing = await this.rewriter.rewrite(statement, types, session);
    if (outgoing.kind === 'rewritten') return outgoing;
    this.notify(outgoing.notes);
    return unchanged(statement);
  }

  /** Prepares the statement anew, under its name, if it would now be rewritten in another way. */
  async refresh(prepared: Prepared, session: WireSession): Promise<void> {
    const { name, statement, types, bySql } = prepared;
    const outgoing = await this.resolve(statement, types, session);
    if (outgoing.sql !== prepared.outgoing.sql || prepared.lost) {
      // EXECUTE describes its rows each time.
      const before = bySql ? undefined : (prepared.description ??= await session.describePrepared(name));
      prepared.lost = true;
      session.send(closeStatement(name));
      // With the old parameter types, in which the client may be sending binary values.
      if (before) session.send(parse(name, outgoing.sql, before.parameters));
      else await session.run(outgoing.sql);
      prepared.columnsChanged = !before || !sameResultColumns(before, await session.describePrepared(name));
      prepared.lost = false;
    }
    prepared.outgoing = outgoing;
    if (statement.kind === 'execute') await this.compareWithTarget(prepared, session);
  }

  /** A prepared EXECUTE keeps the description that it had, though what it runs may now have another. */
  private async compareWithTarget(prepared: Prepared, session: WireSession): Promise<void> {
    const target = this.prepared.runBy(prepared.statement);
    if (!target?.columnsChanged || tokensOf(prepared.statement.text, 1)[0]?.value !== 'execute') return;
    const told = await session.describePrepared(prepared.name);
    prepared.columnsChanged = !sameResultColumns(told, await session.describePrepared(target.name));
  }

  /** Asks for the columns now, because once the rewrite is stale, the server may be unable to tell. */
  saveDescription(prepared: Prepared): void {
    const reader = new DescriptionReader();
    this.backend.send(describeStatement(prepared.name), {
      edit: (reply) => (reader.read(reply) ? undefined : reply),
      done: (success) => (prepared.description = success ? reader.description : undefined),
    });
  }

  /** To be called just before the server is asked to run a statement. */
  beforeRun(statement: Statement, outgoing?: Outgoing): void {
    this.rewriter.observe(statement);
    this.context.counters[outgoing?.kind === 'rewritten' ? 'rewritten' : 'passed']++;
    if (outgoing && statement.kind !== 'prepare') this.notify(outgoing.notes);
  }

  private notify(notes: readonly string[]): void {
    const { backend } = this;
    for (const note of notes) backend.tellClient(noticeResponse(encodeMessage(note, backend.encoding)));
  }

  /** To be called once a statement has run. */
  afterRun(statement: Statement, outgoing: Outgoing): void {
    const { kind, name } = statement;
    if (kind === 'prepare') this.prepared.add(new Prepared(name ?? '', statement, [], true, outgoing));
    if (kind === 'deallocate') this.prepared.deallocate(name);
  }
}

/** Whether it changes the set of prepared statements. What follows such a statement has to wait for its outcome. */
export const changesPrepared = ({ kind }: Statement): boolean => kind === 'prepare' || kind === 'deallocate';

/** Makes the replies to what we sent fit the client's statement. */
export function editorFor(outgoing: Outgoing, relocate?: Relocate): Watcher['edit'] {
  const move = outgoing.kind === 'unchanged' ? relocate : NOWHERE;
  if (!move) return undefined;
  return (reply) => {
    if (reply[0] === Reply.CommandComplete && outgoing.kind === 'show') return SHOW_COMPLETE;
    if (reply[0] === Reply.NoticeResponse) return relocatedResponse(reply, move);
    return reply[0] === Reply.ErrorResponse
      ? errorResponse(relocated(withGuardMessage(readReport(reply)), move))
      : reply;
  };
}
