import { SqlState, StarchaseError } from '../../errors.js';
import type { ProxyContext } from '../context.js';
import type { WireSession } from '../relay/session.js';
import { hintsIn, setting, type Settings } from '../sql/settings.js';
import { unchanged, type Outgoing, type Statement } from '../sql/statement.js';
import { rawText } from '../wire/protocol.js';
import type { CachedPassthrough, CacheEntry, Database, Lease, LockingQuery } from './cache.js';
import { compile, type CompileRequest } from './compile.js';
import { FastPath } from './fast-path.js';
import { readSessionState, type SessionState } from './session-state.js';
import { Transcoder } from './transcoder.js';

interface RewriteRequest extends Pick<CompileRequest, 'statement' | 'session' | 'state' | 'transcoder'> {
  readonly types: readonly number[];
  readonly lease: Lease;
}

/** A stale entry takes a second attempt. More are needed only if DDL keeps coming between. */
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
  /** Notes on statements that are passed on are about the configuration, and a connection gets each once. */
  private readonly sentNotes = new Set<string>();

  constructor(
    private readonly context: ProxyContext,
    private readonly database: Database,
  ) {}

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
    const state = await readSessionState(session);
    const transcoder = new Transcoder(session, state);
    const request = { statement, types, session, state, transcoder, lease };
    if (!transcoder.isNeeded) return this.throughCache(request);
    return transcoder.inUtf8(async () => {
      const { scope, ...rest } = await readSessionState(session);
      return this.throughCache({ ...request, state: { ...rest, scope: scope + state.clientEncoding } });
    });
  }

  private async throughCache(request: RewriteRequest): Promise<Outgoing> {
    const { statement, types, session, state, lease } = request;
    const { cache, counters } = this.context;
    const { settings, fault } = settingsIn(state, this.context.options.defaults);
    const options = { ...settings, ...(statement.mentionsStarchase && hintsIn(statement.text)) };
    const scope = `${this.database.name}\0${state.scope}\0`;
    const keyPrefix = `${scope}${settings.answers}\0`;
    if (!this.hasPendingChanges) {
      const last = { keyPrefix, isOff: settings.answers === 'off' && !fault, lease };
      this.fastPath = new FastPath(last, cache, this.database, this.sentNotes);
    }
    if (options.answers === 'off' && !fault) return unchanged(statement);

    // Hints are part of both texts.
    const passthroughKey = keyPrefix + statement.normalized;
    const rewriteKey = `${keyPrefix}\0${settings.bounds} ${state.isReadCommitted} ${types.join()} ${statement.text}`;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      let entry = cache.entries.get(rewriteKey) ?? cache.entries.get(passthroughKey);
      let isValid = entry !== undefined && (await lockAndCheck(entry, session));
      if (!entry || !isValid) {
        cache.entries.delete(rewriteKey);
        cache.entries.delete(passthroughKey);
        counters.parsed++;
        const answers = options.answers === 'off' ? 'consistent' : options.answers;
        entry = await compile(
          { ...request, scope, options: { ...options, answers, parameterTypes: types } },
          cache,
        );
        cache.entries.set(entry.sql === undefined ? passthroughKey : rewriteKey, entry);
        // The compiler has taken the locks, but only after its lookups.
        isValid = entry.sql === undefined || (await isCurrent(entry, session));
      }
      if (entry.sql === undefined) return this.passOn(entry, request);
      // Only now, so that a bad value does not stop the query that would mend it.
      if (fault) throw fault;
      if (isValid) return { kind: 'rewritten', sql: entry.sql, notes: state.wantsNotices ? entry.notes : [] };
    }
    throw new StarchaseError(SqlState.tryAgain, 'the schema kept changing while the query was rewritten', {
      hint: 'Run it again.',
    });
  }

  private passOn(entry: CachedPassthrough, { statement, state, lease }: RewriteRequest): Outgoing {
    if (!this.hasPendingChanges && !entry.readsView) entry.lease = lease;
    const notes = entry.notes.filter((note) => !this.sentNotes.has(note));
    for (const note of notes) this.sentNotes.add(note);
    return { ...unchanged(statement), notes: state.wantsNotices ? notes : [] };
  }
}

async function lockAndCheck(entry: CacheEntry, session: WireSession): Promise<boolean> {
  const lock: LockingQuery | undefined = entry.sql === undefined ? undefined : entry.lock;
  if (lock?.isOriginal) session.check(rawText(lock.sql), lock.types);
  else if (lock) {
    // Stale SQL of ours could fail to parse, and that would abort the client's transaction.
    if (!(await isCurrent(entry, session))) return false;
    session.lock(lock.sql, lock.types);
  }
  return isCurrent(entry, session);
}

async function isCurrent({ snapshot }: CacheEntry, session: WireSession): Promise<boolean> {
  return snapshot ? snapshot.isCurrent(session) : true;
}

function settingsIn(state: SessionState, defaults: Settings): { settings: Settings; fault?: StarchaseError } {
  try {
    const answers = setting('answers', state.answers || defaults.answers);
    return { settings: { ...defaults, ...answers, ...setting('bounds', state.bounds || defaults.bounds) } };
  } catch (fault) {
    if (!(fault instanceof StarchaseError)) throw fault;
    return { settings: defaults, fault };
  }
}
