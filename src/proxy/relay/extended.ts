import { readStatements, truncatedName, unchanged, type Outgoing, type Statement } from '../sql/statement.js';
import { Fields } from '../wire/fields.js';
import { parse } from '../wire/messages.js';
import { HEADER_SIZE, rawBytes, Request, type RawText } from '../wire/protocol.js';
import type { Backend } from './backend.js';
import { ResultTypeChanged } from './failure.js';
import { editorFor, changesPrepared, type Interceptor } from './interceptor.js';
import { Prepared } from './prepared.js';

/** A promise if the client's next message has to wait. */
type Handled = Promise<void> | undefined;

interface Portal {
  readonly statement: Statement;
  readonly outgoing: Outgoing;
}

/** Whether we must know a statement's outcome before we read on. */
const isAwaited = (statement: Statement): boolean => statement.kind === 'copy' || changesPrepared(statement);

/** Handles the messages of the extended protocol. Each is still the current one in the pipe of requests. */
export class ExtendedQueries {
  private readonly backend: Backend;
  /** Only those whose Execute needs more than passing on. */
  private readonly portals = new Map<RawText, Portal>();

  constructor(
    private readonly interceptor: Interceptor,
    /** Resolves with the start of the client's message after the current one, unless that is too far. */
    private readonly lookAhead: () => Promise<Buffer | undefined>,
  ) {
    this.backend = interceptor.backend;
  }

  parse(request: Buffer): Handled {
    const { backend, interceptor } = this;
    const fields = new Fields(request);
    const name = truncatedName(fields.text());
    const [statement, another] = readStatements(fields.text(), backend);
    const types = fields.list(() => fields.oid());
    // The server rejects several statements in a Parse.
    if (!statement || another) return void backend.forward();
    if (!interceptor.passes(statement)) return this.parseAfterRewrite(name, statement, types);
    const prepared = new Prepared(name, statement, types, false, unchanged(statement));
    return void backend.forward({ done: interceptor.prepared.propose(prepared, backend.batch) });
  }

  /** `head` is the start of the message, with both names. */
  bind(head: Buffer): Handled {
    const fields = new Fields(head);
    const portal = truncatedName(fields.text());
    const name = truncatedName(fields.text());
    const prepared = this.interceptor.prepared.get(name);
    if (prepared && !this.interceptor.isCurrent(prepared)) return this.bindAfterRefresh(portal, name);
    return void this.forwardBind(portal, prepared);
  }

  execute(request: Buffer): Handled {
    const { backend, interceptor } = this;
    interceptor.generation++;
    const portal = this.portals.size > 0 && this.portals.get(truncatedName(new Fields(request).text()));
    if (!portal) return void backend.forward();
    const { statement, outgoing } = portal;
    backend.forward({
      edit: editorFor(outgoing),
      done: (success) => {
        if (success) interceptor.afterRun(statement, outgoing);
      },
    });
    return isAwaited(statement) ? backend.caughtUp() : undefined;
  }

  close(request: Buffer): void {
    const { prepared } = this.interceptor;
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

  private async parseAfterRewrite(name: RawText, statement: Statement, types: number[]): Promise<void> {
    const { backend, interceptor } = this;
    backend.requests.drop();
    const outgoing = await interceptor.inspect((session) => interceptor.resolve(statement, types, session));
    if (!outgoing) return;
    const prepared = new Prepared(name, statement, types, false, outgoing);
    prepared.checkedInGeneration = interceptor.generation;
    const done = interceptor.prepared.propose(prepared, backend.batch);
    backend.send(parse(name, outgoing.sql, types), { edit: editorFor(outgoing), done });
    if (outgoing.kind === 'rewritten') interceptor.saveDescription(prepared);
  }

  private async bindAfterRefresh(portal: RawText, name: RawText): Promise<void> {
    const { interceptor } = this;
    const refreshed = await interceptor.inspect(async (session) => {
      const prepared = interceptor.prepared.get(name);
      if (prepared) await interceptor.refresh(prepared, session);
      if (prepared?.columnsChanged) {
        // Unless it asks for the columns again, the client would decode the rows by the old ones.
        if (!describesPortal(await this.lookAhead())) throw new ResultTypeChanged();
        prepared.description = await session.describePrepared(name);
        prepared.columnsChanged = false;
      }
      return { prepared };
    });
    if (refreshed) this.forwardBind(portal, refreshed.prepared);
    else this.backend.requests.drop();
  }

  private forwardBind(portal: RawText, prepared: Prepared | undefined): void {
    if (this.portals.size > 0) this.portals.delete(portal);
    if (!prepared) return this.backend.forward();
    const { statement, outgoing, bySql } = prepared;
    const runs: Statement = bySql ? { ...statement, kind: 'query' } : statement;
    if (outgoing.kind !== 'unchanged' || isAwaited(runs))
      this.portals.set(portal, { statement: runs, outgoing });
    this.interceptor.beforeRun(runs, outgoing);
    const edit = editorFor(outgoing);
    this.backend.forward(edit && { edit });
  }
}

function describesPortal(head: Buffer | undefined): boolean {
  return head?.[0] === Request.Describe && head[HEADER_SIZE] === rawBytes('P')[0];
}
