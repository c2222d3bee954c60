import { parseStatement } from '../../compiler/index.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { tokensOf } from '../../sql-text/lexer.js';
import { spellOutEscapes } from '../sql/escapes.js';
import type { Statement } from '../sql/statement.js';
import { countCharacters } from '../wire/encoding.js';
import { bindPortal, closeStatement, describePortal, execute, parse, query, SYNC } from '../wire/messages.js';
import { isAscii, Reply, type RawText } from '../wire/protocol.js';
import { readReport, type Relocate } from '../wire/reports.js';
import type { Backend, Watcher } from './backend.js';
import { editorFor, changesPrepared, type Interceptor } from './interceptor.js';
import type { WireSession } from './session.js';

const ACTIVE_TRANSACTION = '25001';

const ONLY_ERRORS: Watcher = { edit: (reply) => (reply[0] === Reply.ErrorResponse ? reply : undefined) };

const OPEN_PORTAL = [bindPortal('', ''), describePortal('')];
const EXECUTE = execute('');
const CLOSE = closeStatement('');

/** Replies that our separate requests get, and that the client's one Query would not have got. */
const EXTENDED_ONLY: ReadonlySet<number> = new Set([
  Reply.ParseComplete,
  Reply.BindComplete,
  Reply.NoData,
  Reply.ReadyForQuery,
]);

/**
 * The statements of one Query message, sent one at a time, since each may change what the next one means.
 * Postgres would run them in an implicit transaction block. We open an explicit one in its place.
 */
export class Script {
  private readonly backend: Backend;
  private readonly encoding: string;
  private readonly standardStrings: boolean;
  private inOurBlock = false;

  constructor(
    private readonly sql: RawText,
    private readonly statements: readonly Statement[],
    private readonly interceptor: Interceptor,
  ) {
    this.backend = interceptor.backend;
    this.encoding = interceptor.backend.encoding;
    this.standardStrings = interceptor.backend.standardStrings;
  }

  async run(): Promise<void> {
    const { backend, statements } = this;
    await backend.caughtUp();
    if (backend.skipping) return;
    const [only] = statements;
    if (only && statements.length === 1) return this.runAlone(only);

    if (backend.unsynced) await this.sendHidden(SYNC);
    let success = await this.checkSyntax();
    for (const statement of statements) success &&= await this.runInBlock(statement);
    if (backend.unsynced) await this.sendHidden(SYNC);
    if (this.inOurBlock) await this.sendHidden(query(success ? 'COMMIT' : 'ROLLBACK'));
    backend.send(SYNC);
  }

  /** The Sync ends the transaction that lookups began, and brings the client's ReadyForQuery. */
  private async runAlone(statement: Statement): Promise<void> {
    await this.send(statement);
    this.backend.send(SYNC);
    if (changesPrepared(statement)) await this.backend.caughtUp();
  }

  /** Postgres runs none of the statements unless it can parse them all. */
  private async checkSyntax(): Promise<boolean> {
    for (const statement of this.statements) {
      const isValid = await parseStatement(spellOutEscapes(statement.text)).then(
        () => true,
        (error: unknown) => !(error instanceof StarchaseError && error.code === SqlState.syntax),
      );
      if (isValid) continue;
      const check = (session: WireSession): true => {
        session.check(this.sql);
        return true;
      };
      return (await this.interceptor.inspect(check)) ?? false;
    }
    return true;
  }

  private async runInBlock(statement: Statement): Promise<boolean> {
    const { backend } = this;
    let joinsOurBlock = false;
    if (statement.kind !== 'transaction') {
      if (backend.status === 'I') this.inOurBlock = await this.sendHidden(query('BEGIN'));
    } else if (this.inOurBlock) {
      // BEGIN takes the block over. The others find none, and so warn or fail as in an implicit one.
      this.inOurBlock = false;
      const words = tokensOf(statement.text).map((token) => token.value);
      const spelled = words.join(' ');
      joinsOurBlock = /^(begin|start|prepare)\b/.test(spelled);
      const commits = /^(commit|end)( work| transaction)?( and no chain)?$/.test(spelled);
      if (!joinsOurBlock && !(await this.sendHidden(query(commits ? 'COMMIT' : 'ROLLBACK')))) return false;
    }
    const outcome = await this.send(statement, joinsOurBlock);
    await backend.caughtUp();
    return outcome.success;
  }

  /** The outcome is filled in when the replies have come. */
  private async send(statement: Statement, joinsOurBlock = false): Promise<{ success: boolean }> {
    const { backend, interceptor } = this;
    const outcome = { success: false };
    const relocate = this.relocation(statement);
    const isInBlock = backend.status === 'T' && !backend.unsynced;
    const outgoing = await interceptor.inspect((session) => {
      this.checkDialect(statement);
      return interceptor.resolve(statement, [], session);
    }, relocate);
    if (!outgoing) return outcome;

    const edit = editorFor(outgoing, relocate);
    const watcher: Watcher = {
      edit: (reply) => {
        const type = reply.readUInt8(0);
        const isWarning = joinsOurBlock && type === Reply.NoticeResponse;
        if (EXTENDED_ONLY.has(type) || (isWarning && readReport(reply).C === ACTIVE_TRANSACTION))
          return undefined;
        return edit?.(reply);
      },
      done: (success) => {
        outcome.success = success;
        if (success) interceptor.afterRun(statement, outgoing);
      },
    };
    // A Query must not follow lookups without a Sync, which leaves Postgres 18 in a broken state. But
    // outside a block a Sync gives up their locks, and so a rewrite goes on in the slower extended protocol.
    const needsLocks = outgoing.kind === 'rewritten' || statement.kind === 'execute';
    const keepsLocks = backend.unsynced && needsLocks && !isInBlock && !hasUnboundParameter(statement);
    if (backend.unsynced && !keepsLocks) backend.send(SYNC, ONLY_ERRORS);
    interceptor.beforeRun(statement, outgoing);
    if (keepsLocks) {
      for (const request of [parse('', outgoing.sql), ...OPEN_PORTAL])
        backend.send(request, { edit: watcher.edit });
      backend.send(EXECUTE, watcher);
      backend.send(CLOSE, ONLY_ERRORS);
    } else backend.send(query(outgoing.sql), watcher);
    return outcome;
  }

  private relocation({ offset }: Statement): Relocate {
    return (position) => {
      const before = countCharacters(this.sql.slice(0, offset), this.encoding);
      return before === undefined ? undefined : before + position;
    };
  }

  /** Postgres reads the whole message by the settings at its start, but our pieces by those in force. */
  private checkDialect({ text }: Statement): void {
    const { encoding, standardStrings } = this.backend;
    const readsAlike =
      (encoding === this.encoding || isAscii(text)) &&
      (standardStrings === this.standardStrings || !/[\\\u015c]/.test(text));
    if (readsAlike) return;
    throw new StarchaseError(
      SqlState.refused,
      'starchase cannot follow a change of client_encoding or standard_conforming_strings within one message',
      { hint: 'Send the SET by itself.' },
    );
  }

  private async sendHidden(request: Buffer): Promise<boolean> {
    let succeeded = false;
    this.backend.send(request, { ...ONLY_ERRORS, done: (success) => (succeeded = success) });
    await this.backend.caughtUp();
    return succeeded;
  }
}

/** Such a statement fails either way, but only as a Query with the error that the user expects. */
function hasUnboundParameter({ kind, text }: Statement): boolean {
  if (kind === 'prepare' || !text.includes('$')) return false;
  return tokensOf(text).some((token) => token.kind === 'parameter');
}
