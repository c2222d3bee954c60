import type { Logger } from 'pino';
import { SqlState, StarchaseError } from '../../errors.js';
import type { ProxyContext } from '../context.js';
import { leadingTokens } from '../sql/lexer.js';
import { settingStatement } from '../sql/settings.js';
import type { Statement } from '../sql/statement.js';
import type { Judge } from '../verdicts/judge.js';
import { LayoutReader, sameColumns } from '../wire/layout.js';
import { closeStatement, describeStatement, message, parse } from '../wire/messages.js';
import { ProxyState, Reply } from '../wire/protocol.js';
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
import { failureReport, reworded } from './failure.js';
import { Prepared, PreparedStatements, unchanged, type Plan } from './prepared.js';
import { WireSession } from './session.js';

const SHOW_COMPLETE = message(Reply.CommandComplete, 'SHOW');

/** What the simple and the extended protocol share: from a statement to what the server is sent for it. */
export class Planner {
  readonly prepared = new PreparedStatements();
  /** Counts what the client has run or committed. A plan holds for the turn in which it was made. */
  turn = 0;
  /** A CancelRequest has no effect on a server that is waiting for us, so we heed it too. */
  cancelled = false;

  constructor(
    readonly backend: Backend,
    readonly judge: Judge,
    readonly context: ProxyContext,
    private readonly log: Logger,
  ) {}

  /** Whether the statement is known to go as it is, without a question to the server. */
  passes(statement: Statement): boolean {
    switch (statement.kind) {
      case 'query':
      case 'prepare':
        return this.judge.trusts(statement);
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
    if (prepared.plannedInTurn === this.turn) return true;
    if (prepared.plan.kind !== 'unchanged' || prepared.lost || prepared.layoutChanged) return false;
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
      throw new StarchaseError(ProxyState.cancelled, 'canceling statement due to user request');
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

  async plan(statement: Statement, types: readonly number[], session: WireSession): Promise<Plan> {
    if (this.passes(statement)) return unchanged(statement);
    if (statement.kind === 'setting') {
      const sql = settingStatement(statement.text, this.context.options.defaults);
      return sql === undefined ? unchanged(statement) : { kind: 'show', sql, notes: [] };
    }
    if (statement.kind === 'execute') {
      const target = this.prepared.runBy(statement);
      if (target) await this.refresh(target, session);
      return { ...unchanged(statement), notes: target?.plan.notes ?? [] };
    }
    const ruling = await this.judge.rule(statement, types, session);
    if (ruling.sql !== undefined) return { kind: 'rewritten', ...ruling };
    this.notify(ruling.notes);
    return unchanged(statement);
  }

  /** Prepares the statement anew, under its name, if it would now be rewritten in another way. */
  async refresh(prepared: Prepared, session: WireSession): Promise<void> {
    const { name, statement, types, bySql } = prepared;
    const plan = await this.plan(statement, types, session);
    if (plan.sql !== prepared.plan.sql || prepared.lost) {
      // EXECUTE describes its rows each time.
      const before = bySql ? undefined : (prepared.layout ??= await session.layoutOf(name));
      prepared.lost = true;
      session.send(closeStatement(name));
      // With the parameter types of before, which the client may be sending in binary.
      if (before) session.send(parse(name, plan.sql, before.parameters));
      else await session.run(plan.sql);
      prepared.layoutChanged = !before || !sameColumns(before, await session.layoutOf(name));
      prepared.lost = false;
    }
    prepared.plan = plan;
    if (statement.kind === 'execute') await this.compareWithTarget(prepared, session);
  }

  /** A prepared EXECUTE keeps the description that it had, though what it runs may now have another. */
  private async compareWithTarget(prepared: Prepared, session: WireSession): Promise<void> {
    const target = this.prepared.runBy(prepared.statement);
    if (!target?.layoutChanged || leadingTokens(prepared.statement.text, 1)[0]?.value !== 'execute') return;
    const told = await session.layoutOf(prepared.name);
    prepared.layoutChanged = !sameColumns(told, await session.layoutOf(target.name));
  }

  /** Asks for the columns while it can: once the rewrite is stale, the server may be unable to tell. */
  noteLayout(prepared: Prepared, editOthers: Watcher['edit'] = (reply) => reply): void {
    const reader = new LayoutReader();
    this.backend.send(describeStatement(prepared.name), {
      edit: (reply) => (reader.read(reply) ? undefined : editOthers(reply)),
      done: (success) => (prepared.layout = success ? reader.layout : undefined),
    });
  }

  /** To be called just before the server is asked to run a statement. */
  announce(statement: Statement, plan?: Plan): void {
    this.judge.observe(statement);
    this.context.counters[plan?.kind === 'rewritten' ? 'rewritten' : 'passed']++;
    if (plan && statement.kind !== 'prepare') this.notify(plan.notes);
  }

  private notify(notes: readonly string[]): void {
    for (const note of notes) this.backend.tellClient(noticeResponse(note, this.backend.encoding));
  }

  /** To be called once a statement has run. */
  record(statement: Statement, plan: Plan): void {
    const { kind, name } = statement;
    if (kind === 'prepare') this.prepared.add(new Prepared(name ?? '', statement, [], true, plan));
    if (kind === 'deallocate') this.prepared.deallocate(name);
  }
}

/** Whether `record` has a use for it. What follows such a statement has to wait for its outcome. */
export const isRecorded = ({ kind }: Statement): boolean => kind === 'prepare' || kind === 'deallocate';

/** Makes the replies to a plan fit the client's statement. */
export function editorFor(plan: Plan, relocate?: Relocate): Watcher['edit'] {
  const move = plan.kind === 'unchanged' ? relocate : NOWHERE;
  if (!move) return undefined;
  return (reply) => {
    if (reply[0] === Reply.CommandComplete && plan.kind === 'show') return SHOW_COMPLETE;
    if (reply[0] === Reply.NoticeResponse) return relocatedResponse(reply, move);
    return reply[0] === Reply.ErrorResponse
      ? errorResponse(relocated(reworded(readReport(reply)), move))
      : reply;
  };
}
