import type { Statement } from '../sql/statement.js';
import type { Rows } from '../verdicts/evidence.js';
import { Pace } from '../verdicts/pace.js';
import type { Selector } from '../verdicts/stamp.js';
import type { Recalled } from '../verdicts/standing.js';
import { readBatch, type Batch } from '../wire/batch.js';
import { message, parse, query, SYNC } from '../wire/messages.js';
import { rawText, Reply, type RawText } from '../wire/protocol.js';
import { errorResponse, PostgresError } from '../wire/reports.js';
import type { Backend } from './backend.js';
import { HeldReplies } from './held.js';
import type { Planner } from './planner.js';
import { Prepared, type Plan } from './prepared.js';
import { requestsToRun, WireSession } from './session.js';

const READ_ONLY = requestsToRun("SELECT pg_catalog.set_config('transaction_read_only', 'on', true)");
const WOULD_WRITE = '25006';
const READY = message(Reply.ReadyForQuery, Buffer.from('I'));

/** A cancel, a statement_timeout or a lock_timeout. To try again would be to ignore it. */
const INTERRUPTED = /^(57014|55P03)$/;

interface Attempt {
  readonly statement: Statement;
  readonly recalled: Recalled;
  readonly paceKey: number;
  readonly held: HeldReplies;
}

/**
 * Saves a quick, repeated query the round trip for its check: the rewrite that it had before runs at once,
 * with the check behind it, and the replies are held until that has passed. A catalog row never gets an old
 * version back, so what is unchanged after the run was unchanged during it.
 *
 * The run has a read-only transaction to itself, so it can be discarded. Each method resolves with
 * whether the client has its answer. If not, its messages are still in the pipe, for the ordinary way.
 */
export class OptimisticRuns {
  private readonly backend: Backend;

  constructor(private readonly planner: Planner) {
    this.backend = planner.backend;
  }

  async query(statement: Statement): Promise<boolean> {
    const attempt = this.attempt(statement, []);
    if (!attempt) return false;
    const { verdict, questions } = attempt.recalled;
    const script = ['SET TRANSACTION READ ONLY', verdict.sql, ...questions.map(rawText)];
    // The line break ends a comment.
    this.backend.send(query(script.join('\n;')), attempt.held.ofScript());
    return this.settle(attempt, 1);
  }

  /** Only of the unnamed statement, since a name could not be given twice. */
  async parse(name: RawText, statement: Statement, types: readonly number[]): Promise<boolean> {
    const { backend, planner } = this;
    const batch = name === '' ? readBatch(backend.requests, backend.requests.size, name) : undefined;
    const attempt = batch && this.attempt(statement, types, batch[0]);
    if (!batch || !attempt) return false;
    const plan: Plan = { kind: 'rewritten', ...attempt.recalled.verdict };
    const prepared = new Prepared(name, statement, types, false, plan);
    this.sendOurs(READ_ONLY, attempt);
    const done = planner.prepared.propose(prepared, backend.batch);
    backend.send(parse(name, plan.sql, types), { edit: attempt.held.ofTheirs.edit, done });
    planner.noteLayout(prepared, attempt.held.ofOurs.edit);
    this.sendWithQuestions(batch, attempt);
    return this.settle(attempt, 1 + batch.length);
  }

  async bind(prepared: Prepared | undefined): Promise<boolean> {
    if (!prepared || prepared.lost || prepared.layoutChanged) return false;
    const batch = readBatch(this.backend.requests, 0, prepared.name);
    const attempt = batch && this.attempt(prepared.statement, prepared.types, batch[0]);
    if (!batch || attempt?.recalled.verdict.sql !== prepared.plan.sql) return false;
    this.sendOurs(READ_ONLY, attempt);
    this.sendWithQuestions(batch, attempt);
    return this.settle(attempt, batch.length);
  }

  private attempt(statement: Statement, types: readonly number[], bind?: Buffer): Attempt | undefined {
    const recalled = this.backend.idle ? this.planner.judge.recall(statement, types) : undefined;
    const paceKey = Pace.keyOf(bind);
    if (!recalled?.verdict.pace?.isQuick(paceKey)) return undefined;
    return { statement, recalled, paceKey, held: new HeldReplies() };
  }

  /** They go before the client's Sync. */
  private sendWithQuestions(batch: Batch, attempt: Attempt): void {
    for (const request of batch.slice(0, -1)) this.backend.send(request, attempt.held.ofTheirs);
    this.sendOurs([...attempt.recalled.questions.map(rawText).flatMap(requestsToRun), SYNC], attempt);
  }

  private sendOurs(requests: readonly Buffer[], { held }: Attempt): void {
    for (const request of requests) this.backend.send(request, held.ofOurs);
  }

  /** `messages` counts those of the client's that the run stands for. */
  private async settle(attempt: Attempt, messages: number): Promise<boolean> {
    const { backend, planner } = this;
    const { recalled, paceKey, held } = attempt;
    const { pace } = recalled.verdict;
    planner.turn++;
    const finish = pace?.start(paceKey);
    await backend.caughtUp();
    finish?.(!held.error);
    if (held.overflowed || held.error?.C === WOULD_WRITE) pace?.ruleOut(paceKey);

    const replies = await this.checkedReplies(attempt);
    planner.context.counters[replies ? 'kept' : 'discarded']++;
    if (!replies) return false;
    for (let left = messages; left > 0 && backend.requests.next(); left--) backend.requests.drop();
    backend.tellClient(Buffer.concat([...replies, READY]));
    return true;
  }

  private async checkedReplies({
    statement,
    recalled,
    held,
  }: Attempt): Promise<readonly Buffer[] | undefined> {
    const { planner } = this;
    const { error, answer } = held;
    if (error && INTERRUPTED.test(error.C ?? '')) return [errorResponse(error)];
    if (!answer) return undefined;
    try {
      const ruling = await planner.judge.confirm(recalled, this.answering(recalled.questions, held.rows));
      if (ruling) planner.announce(statement, { kind: 'rewritten', ...ruling });
      return ruling && answer;
    } catch (failure) {
      if (!(failure instanceof PostgresError)) throw failure;
      return undefined;
    }
  }

  /** It asks the server only what was not asked behind the run. */
  private answering(questions: readonly string[], rows: Rows): Selector {
    return {
      select: async (sql) => {
        const row = rows[questions.indexOf(sql)];
        return row ? [row] : new WireSession(this.backend, { ownTransactions: true }).select(sql);
      },
    };
  }
}
