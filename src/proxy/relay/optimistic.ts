import type { Statement } from '../sql/statement.js';
import type { Rows } from '../verdicts/evidence.js';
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
const READY = message(Reply.ReadyForQuery, Buffer.from('I'));

/** A cancel, a statement_timeout or a lock_timeout. To try again would be to ignore it. */
const INTERRUPTED = /^(57014|55P03)$/;

/**
 * Saves a quick, repeated query the round trip for its check: the rewrite that it had before runs at once,
 * with the check behind it, and the replies are held until that has passed. A catalog row never gets an old
 * version back, so what is unchanged after the run was unchanged during it.
 *
 * The run has a read-only transaction to itself, and so it can be discarded. Each method resolves with
 * whether the client has its answer. If not, its messages are still in the pipe, for the ordinary way.
 */
export class OptimisticRuns {
  private readonly backend: Backend;

  constructor(private readonly planner: Planner) {
    this.backend = planner.backend;
  }

  async query(statement: Statement): Promise<boolean> {
    const recalled = this.recall(statement, []);
    if (!recalled) return false;
    const held = new HeldReplies();
    const script = ['SET TRANSACTION READ ONLY', recalled.verdict.sql, ...recalled.questions.map(rawText)];
    // The line break ends a comment.
    this.backend.send(query(script.join('\n;')), held.ofScript());
    return this.settle(statement, recalled, held, 1);
  }

  /** Only of the unnamed statement, since a name could not be given twice. */
  async parse(name: RawText, statement: Statement, types: readonly number[]): Promise<boolean> {
    const { backend, planner } = this;
    const recalled = name === '' ? this.recall(statement, types) : undefined;
    const batch = recalled && readBatch(backend.requests, backend.requests.size, name);
    if (!recalled || !batch) return false;
    const plan: Plan = { kind: 'rewritten', ...recalled.verdict };
    const prepared = new Prepared(name, statement, types, false, plan);
    const held = this.sendAround(batch, recalled, ({ ofOurs, ofTheirs }) => {
      const done = planner.prepared.propose(prepared, backend.batch);
      backend.send(parse(name, plan.sql, types), { edit: ofTheirs.edit, done });
      planner.noteLayout(prepared, ofOurs.edit);
    });
    return this.settle(statement, recalled, held, 1 + batch.length);
  }

  async bind(prepared: Prepared | undefined): Promise<boolean> {
    if (!prepared || prepared.lost || prepared.layoutChanged) return false;
    const { name, statement, types, plan } = prepared;
    const recalled = this.recall(statement, types);
    const batch = recalled?.verdict.sql === plan.sql && readBatch(this.backend.requests, 0, name);
    if (!recalled || !batch) return false;
    return this.settle(statement, recalled, this.sendAround(batch, recalled), batch.length);
  }

  private recall(statement: Statement, types: readonly number[]): Recalled | undefined {
    return this.backend.idle ? this.planner.judge.recall(statement, types) : undefined;
  }

  /** Our statements go between the client's Sync and the rest. */
  private sendAround(
    batch: Batch,
    { questions }: Recalled,
    prepare?: (held: HeldReplies) => void,
  ): HeldReplies {
    const held = new HeldReplies();
    for (const request of READ_ONLY) this.backend.send(request, held.ofOurs);
    prepare?.(held);
    for (const request of batch.slice(0, -1)) this.backend.send(request, held.ofTheirs);
    for (const request of [...questions.map(rawText).flatMap(requestsToRun), SYNC])
      this.backend.send(request, held.ofOurs);
    return held;
  }

  /** `messages` counts those of the client's that the run stands for. */
  private async settle(
    statement: Statement,
    recalled: Recalled,
    held: HeldReplies,
    messages: number,
  ): Promise<boolean> {
    const { backend, planner } = this;
    planner.turn++;
    const replies = await this.checkedReplies(statement, recalled, held);
    planner.context.counters[replies ? 'kept' : 'discarded']++;
    if (!replies) return false;
    for (let left = messages; left > 0 && backend.requests.next(); left--) backend.requests.drop();
    backend.tellClient(Buffer.concat([...replies, READY]));
    return true;
  }

  private async checkedReplies(
    statement: Statement,
    recalled: Recalled,
    held: HeldReplies,
  ): Promise<readonly Buffer[] | undefined> {
    const { backend, planner } = this;
    const { pace } = recalled.verdict;
    const start = performance.now();
    await backend.caughtUp();
    pace?.ranSince(start);
    const { error, answer } = held;
    if (error && INTERRUPTED.test(error.C ?? '')) return [errorResponse(error)];
    if (!answer) return void pace?.ruleOut();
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
