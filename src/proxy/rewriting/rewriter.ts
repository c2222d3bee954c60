import { SqlState, StarchaseError } from '../../errors.js';
import { checkOptions, type AnswerSettings } from '../../options.js';
import type { ProxyContext } from '../context.js';
import type { WireSession } from '../relay/session.js';
import { defaultsFor, hintsIn, setting } from '../sql/settings.js';
import { unchanged, type Outgoing, type Statement } from '../sql/statement.js';
import { rawText } from '../wire/protocol.js';
import type { CachedPassthrough, CacheEntry, Database, Lease } from './cache.js';
import { compile, type RewriteRequest } from './compile.js';
import { FastPath } from './fast-path.js';
import { readSessionState, type SessionState } from './session-state.js';
import { Transcoder } from './transcoder.js';

/** A stale entry costs one attempt. More are needed only if DDL keeps coming between. */
const MAX_ATTEMPTS = 5;

/**
 * Rewrites one connection's statements, through the shared cache.
 *
 * A rewrite is checked against the catalog on every use, once its tables are locked. Without the locks, a
 * constraint could be dropped and conflicts be inserted between the check and the run. Only a statement
 * that needs no rewrite is passed on unchecked, for a short time and until DDL or a SET goes by.
 */
export class CachingRewriter {
  private fastPath: FastPath | undefined;
  /** A commit or a rollback may yet change what names mean, so nothing gets a lease. */
  private hasPendingChanges = false;
  private changedCatalog = false;
  private readonly sentNotes = new Set<string>();

  constructor(
    private readonly context: ProxyContext,
    private readonly database: Database,
    /** The role that logged in. As with ALTER ROLE, a later SET ROLE does not change the defaults. */
    private readonly role: string,
  ) {}

  get defaults(): AnswerSettings {
    return defaultsFor(this.context.cache.config, this.context.options.defaults, this.role);
  }

  /** Whether a query can be passed on without a round trip. */
  passes(statement: Statement): boolean {
    const { fastPath } = this;
    return fastPath?.cache === this.context.cache && fastPath.passes(statement);
  }

  resetFastPath(): void {
    this.fastPath = undefined;
  }

  /** To be told of every statement that is about to run. */
  observe({ effect }: Statement): void {
    if (effect === 'none') return;
    this.resetFastPath();
    this.hasPendingChanges = true;
    if (effect === 'catalog') {
      this.changedCatalog = true;
      this.database.epoch = Symbol();
    }
  }

  /** To be told of every ReadyForQuery. */
  observeReady(idle: boolean): void {
    if (this.changedCatalog) this.database.epoch = Symbol();
    if (idle) this.hasPendingChanges = this.changedCatalog = false;
  }

  /** A statement on a missing table is passed on, but the name may soon be a view's. */
  observeMissingTable(): void {
    this.resetFastPath();
    this.database.epoch = Symbol();
  }

  async rewrite(statement: Statement, types: readonly number[], session: WireSession): Promise<Outgoing> {
    const lease = { until: performance.now() + this.context.options.leaseMs, epoch: this.database.epoch };
    const state = await readSessionState(session, this.database.name);
    if (state.isBackup) return unchanged(statement);
    const transcoder = new Transcoder(session, state);
    const request = { statement, types, session, state, transcoder };
    if (!transcoder.isNeeded) return this.throughCache(request, lease);
    return transcoder.inUtf8(async () => {
      const { scope, ...rest } = await readSessionState(session, this.database.name);
      return this.throughCache(
        { ...request, state: { ...rest, scope: scope + state.clientEncoding } },
        lease,
      );
    });
  }

  private async throughCache(request: RewriteRequest, lease: Lease): Promise<Outgoing> {
    const { statement, types, state } = request;
    const { cache, counters } = this.context;
    const { settings, fault: badSetting } = settingsIn(state, this.defaults);
    const keyPrefix = `${state.scope}\0${settings.answers} ${settings.bounds} ${badSetting !== undefined}\0`;
    if (!this.hasPendingChanges) {
      const last = { keyPrefix, isOff: settings.answers === 'off' && !badSetting, lease };
      this.fastPath = new FastPath(last, cache, this.database, this.sentNotes);
    }
    const wanted = { ...settings, ...(statement.mentionsStarchase && hintsIn(statement.text)) };
    const fault = badSetting ?? faultIn(() => checkOptions(wanted));
    if (wanted.answers === 'off' && !fault) return unchanged(statement);
    // Bad settings must not stop the query that would mend them. So we only find out if it needs a rewrite.
    const options = fault
      ? ({ answers: wanted.answers === 'chosen' ? 'chosen' : 'consistent' } as const)
      : wanted;

    // Both keys include the statement's hint comments.
    const normalizedKey = keyPrefix + statement.normalized;
    const textKey = `${keyPrefix}\0${state.isReadCommitted} ${types.join()} ${statement.text}`;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const cached = cache.entries.get(textKey) ?? cache.entries.get(normalizedKey);
      const entry = cached ?? (await compile(request, options, cache));
      // A note may say why there is no rewrite, and with other constants there may be one.
      const key = entry.sql === undefined && entry.notes.length === 0 ? normalizedKey : textKey;
      if (!cached) {
        counters.parsed++;
        cache.entries.set(key, entry);
      }
      let isValid = false;
      try {
        isValid = await (cached ? lockAndCheck(entry, request) : checkNew(entry, request));
      } finally {
        // After an error too, which a stale entry may have caused.
        if (!isValid) cache.entries.delete(key);
      }
      if (!isValid) continue;
      if (entry.sql === undefined) return this.passOn(entry, request, lease);
      if (fault) throw fault;
      return { kind: 'rewritten', sql: entry.sql, notes: state.wantsNotices ? entry.notes : [] };
    }
    throw new StarchaseError(SqlState.tryAgain, 'the schema kept changing while the query was rewritten', {
      hint: 'Run it again.',
    });
  }

  private passOn(entry: CachedPassthrough, { statement, state }: RewriteRequest, lease: Lease): Outgoing {
    if (!this.hasPendingChanges && !entry.isAlwaysChecked) entry.lease = lease;
    const unsent = entry.configNotes.filter((note) => !this.sentNotes.has(note));
    for (const note of unsent) this.sentNotes.add(note);
    return { ...unchanged(statement), notes: state.wantsNotices ? [...unsent, ...entry.notes] : [] };
  }
}

async function lockAndCheck(entry: CacheEntry, request: RewriteRequest): Promise<boolean> {
  const { statement, types, session, transcoder } = request;
  if (entry.locks === 'itself') {
    // If this fails, so would the statement.
    session.check(rawText(await transcoder.decode(statement.text)), types);
  } else if (entry.locks.length > 0) {
    // Stale SQL of ours could fail to parse, and that would abort the client's transaction.
    if (!(await isCurrent(entry, session))) return false;
    for (const query of entry.locks) session.lock(query.sql, query.types);
  }
  return isCurrent(entry, session);
}

async function checkNew(entry: CacheEntry, request: RewriteRequest): Promise<boolean> {
  // Compiling a rewrite locks its tables, but only after the lookups, so DDL may have come between.
  if (entry.sql !== undefined) return isCurrent(entry, request.session);
  return entry.locks === 'itself' ? lockAndCheck(entry, request) : true;
}

async function isCurrent({ snapshot }: CacheEntry, session: WireSession): Promise<boolean> {
  return snapshot ? snapshot.isCurrent(session) : true;
}

/** With the defaults in place of values that are not valid. */
function settingsIn(
  state: SessionState,
  defaults: AnswerSettings,
): { settings: AnswerSettings; fault: StarchaseError | undefined } {
  let settings = defaults;
  const fault = faultIn(() => {
    const answers = setting('answers', state.answers || defaults.answers);
    settings = { ...defaults, ...answers, ...setting('bounds', state.bounds || defaults.bounds) };
  });
  return { settings, fault };
}

function faultIn(check: () => unknown): StarchaseError | undefined {
  try {
    check();
    return undefined;
  } catch (error) {
    if (error instanceof StarchaseError) return error;
    throw error;
  }
}
