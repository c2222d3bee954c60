import { readStatements, truncatedName, type Statement } from '../sql/statement.js';
import { Pace } from '../verdicts/pace.js';
import { Fields } from '../wire/fields.js';
import { parse } from '../wire/messages.js';
import { HEADER_SIZE, rawBytes, Request, type RawText } from '../wire/protocol.js';
import type { Backend } from './backend.js';
import { ResultTypeChanged } from './failure.js';
import type { OptimisticRuns } from './optimistic.js';
import { editorFor, isRecorded, type Planner } from './planner.js';
import { Prepared, unchanged, type Plan } from './prepared.js';

/** A promise if the client's next message has to wait. */
type Handled = Promise<void> | undefined;

interface Portal {
  readonly statement: Statement;
  readonly plan: Plan;
  /** From `Pace.start`. */
  readonly finish: ((success: boolean) => void) | undefined;
}

/** Whether we must know a statement's outcome before we read on. */
const isAwaited = (statement: Statement): boolean => statement.kind === 'copy' || isRecorded(statement);

/** Handles the messages of the extended protocol. Each is still the current one in the pipe of requests. */
export class ExtendedQueries {
  private readonly backend: Backend;
  /** Only those whose Execute needs more than passing on. */
  private readonly portals = new Map<RawText, Portal>();

  constructor(
    private readonly planner: Planner,
    private readonly optimistic: OptimisticRuns,
    /** Resolves with the start of the client's message after the current one, unless that is too far. */
    private readonly lookAhead: () => Promise<Buffer | undefined>,
  ) {
    this.backend = planner.backend;
  }

  parse(request: Buffer): Handled {
    const { backend, planner } = this;
    const fields = new Fields(request);
    const name = truncatedName(fields.text());
    const [statement, another] = readStatements(fields.text(), backend);
    const types = fields.list(() => fields.oid());
    // The server rejects several statements in a Parse.
    if (!statement || another) return void backend.forward();
    if (!planner.passes(statement)) return this.parseAfterPlanning(name, statement, types);
    const prepared = new Prepared(name, statement, types, false, unchanged(statement));
    return void backend.forward({ done: planner.prepared.propose(prepared, backend.batch) });
  }

  /** `head` is the start of the message, with both names. */
  bind(head: Buffer): Handled {
    const fields = new Fields(head);
    const portal = truncatedName(fields.text());
    const name = truncatedName(fields.text());
    const prepared = this.planner.prepared.get(name);
    if (prepared && !this.planner.isCurrent(prepared)) return this.bindAfterRefresh(head, portal, name);
    return void this.forwardBind(head, portal, prepared);
  }

  execute(request: Buffer): Handled {
    const { backend, planner } = this;
    planner.turn++;
    const portal = this.portals.size > 0 && this.portals.get(truncatedName(new Fields(request).text()));
    if (!portal) return void backend.forward();
    const { statement, plan, finish } = portal;
    backend.forward({
      edit: editorFor(plan),
      done: (success) => {
        finish?.(success);
        if (success) planner.record(statement, plan);
      },
    });
    return isAwaited(statement) ? backend.caughtUp() : undefined;
  }

  close(request: Buffer): void {
    const { prepared } = this.planner;
    const target = new Fields(request).text();
    const name = truncatedName(target.slice(1));
    const statement = target.startsWith('S') ? prepared.get(name) : undefined;
    if (target.startsWith('P')) this.portals.delete(name);
    const done = (success: boolean): void => {
      if (success && statement) prepared.remove(statement);
    };
    this.backend.forward({ done });
  }

  /** Portals do not outlive their transaction. */
  forgetPortals(): void {
    if (this.portals.size > 0) this.portals.clear();
  }

  private async parseAfterPlanning(name: RawText, statement: Statement, types: number[]): Promise<void> {
    const { backend, planner } = this;
    if (await this.optimistic.parse(name, statement, types)) return;
    backend.requests.drop();
    const plan = await planner.inspect((session) => planner.plan(statement, types, session));
    if (!plan) return;
    const prepared = new Prepared(name, statement, types, false, plan);
    prepared.plannedInTurn = planner.turn;
    const done = planner.prepared.propose(prepared, backend.batch);
    backend.send(parse(name, plan.sql, types), { edit: editorFor(plan), done });
    if (plan.kind === 'rewritten') planner.noteLayout(prepared);
  }

  private async bindAfterRefresh(head: Buffer, portal: RawText, name: RawText): Promise<void> {
    const { planner } = this;
    if (await this.optimistic.bind(planner.prepared.get(name))) return;
    const refreshed = await planner.inspect(async (session) => {
      const prepared = planner.prepared.get(name);
      if (prepared) await planner.refresh(prepared, session);
      if (prepared?.layoutChanged) {
        // Unless it asks again, the client would read the rows by the columns of before.
        if (!describesPortal(await this.lookAhead())) throw new ResultTypeChanged();
        prepared.layout = await session.layoutOf(name);
        prepared.layoutChanged = false;
      }
      return { prepared };
    });
    if (refreshed) this.forwardBind(head, portal, refreshed.prepared);
    else this.backend.requests.drop();
  }

  private forwardBind(head: Buffer, portal: RawText, prepared: Prepared | undefined): void {
    if (this.portals.size > 0) this.portals.delete(portal);
    if (!prepared) return this.backend.forward();
    const { statement, plan, bySql } = prepared;
    const runs: Statement = bySql ? { ...statement, kind: 'query' } : statement;
    if (plan.kind !== 'unchanged' || isAwaited(runs)) {
      this.portals.set(portal, { statement: runs, plan, finish: plan.pace?.start(Pace.keyOf(head)) });
    }
    this.planner.announce(runs, plan);
    const edit = editorFor(plan);
    this.backend.forward(edit && { edit });
  }
}

function describesPortal(head: Buffer | undefined): boolean {
  return head?.[0] === Request.Describe && head[HEADER_SIZE] === rawBytes('P')[0];
}
