import { SqlState, StarchaseError } from '../../errors.js';
import type { ProxyContext } from '../context.js';
import type { WireSession } from '../relay/session.js';
import { hintsIn, setting, type Settings } from '../sql/settings.js';
import type { Statement } from '../sql/statement.js';
import { compile, type Question } from './compile.js';
import type { Database, Harmless, Rewritten, Trust, Verdict } from './memory.js';
import { readStamp, type Selector, type Stamp } from './stamp.js';
import { rewriteKey, Standing, type Recalled } from './standing.js';
import { Translator } from './translator.js';

/** Without `sql`, the statement is to be sent as it is. */
export type Ruling = Pick<Harmless, 'sql' | 'notes'> | Rewrite;

export type Rewrite = Pick<Rewritten, 'sql' | 'notes' | 'pace'>;

interface Case extends Pick<Question, 'statement' | 'translator'> {
  readonly session: WireSession;
  readonly types: readonly number[];
}

/** A rewrite is made, locked and checked in two rounds, unless DDL keeps coming between. */
const MAX_ROUNDS = 5;

/**
 * Decides, for one connection, whether a statement is rewritten and to what.
 *
 * A rewrite is checked against the catalog on every use, either once its tables are locked or after the
 * run: else a constraint could be dropped, and conflicts be inserted, between the check and the run. Only
 * the verdict that a statement is harmless is trusted unchecked, for a short time and until DDL or a SET
 * goes by.
 */
export class Judge {
  private known: Standing | undefined;
  /** A commit or a rollback may yet change what names mean. */
  private unsettled = false;
  private changedCatalog = false;
  /** Notes on harmless statements are about the configuration, and a connection gets each once. */
  private readonly told = new Set<string>();

  constructor(
    private readonly context: ProxyContext,
    private readonly database: Database,
  ) {}

  /** Whether a query can be passed on without a question to the server. */
  trusts(statement: Statement): boolean {
    return this.standing?.trusts(statement) ?? false;
  }

  recall(statement: Statement, types: readonly number[]): Recalled | undefined {
    return this.standing?.recall(statement, types);
  }

  /** Whether a recalled rewrite was right for a run that has just ended. */
  async confirm(recalled: Recalled, session: Selector): Promise<Rewrite | undefined> {
    const { verdict, stamp: before } = recalled;
    const stamp = await readStamp(session);
    const readsAlike =
      stamp.isReadCommitted &&
      stamp.scope === before.scope &&
      stamp.answers === before.answers &&
      stamp.bounds === before.bounds;
    return readsAlike && (await isUpheld(verdict, stamp, session)) ? rewriteFor(verdict, stamp) : undefined;
  }

  forgetScope(): void {
    this.known = undefined;
  }

  /** To be told of every statement that is about to run. */
  observe({ effect }: Statement): void {
    if (effect === 'none') return;
    this.forgetScope();
    this.unsettled = true;
    if (effect === 'catalog') {
      this.changedCatalog = true;
      this.database.epoch = Symbol();
    }
  }

  /** To be told of every ReadyForQuery. */
  observeReady(idle: boolean): void {
    if (this.changedCatalog) this.database.epoch = Symbol();
    if (idle) this.unsettled = this.changedCatalog = false;
  }

  /** A statement on a missing table is harmless, but the name may soon be a view's. */
  observeMissingTable(): void {
    this.forgetScope();
    this.database.epoch = Symbol();
  }

  async rule(statement: Statement, types: readonly number[], session: WireSession): Promise<Ruling> {
    // This saves a repeated query the round trip for its locks. If it fails, so would the query.
    const locked = this.context.memory.plainQueries.get(statement.text) ?? false;
    if (locked) session.check(statement.text, types);
    const trust = { until: performance.now() + this.context.options.trustMs, epoch: this.database.epoch };
    const stamp = await readStamp(session);
    const translator = new Translator(session, stamp);
    const decide = (stamp: Stamp): Promise<Ruling> =>
      this.decide({ statement, types, session, translator }, stamp, trust, locked);
    if (!translator.isNeeded) return decide(stamp);
    return translator.inUtf8(async () => {
      const { scope, ...rest } = await readStamp(session);
      return decide({ ...rest, scope: scope + stamp.clientEncoding });
    });
  }

  private async decide(it: Case, stamp: Stamp, trust: Trust, locked: boolean): Promise<Ruling> {
    const { statement, types, session } = it;
    const { memory, options: proxyOptions, counters } = this.context;
    const { settings, fault } = settingsIn(stamp, proxyOptions.defaults);
    const options = { ...settings, ...(statement.namesUs && hintsIn(statement.text)), parameterTypes: types };
    const scope = `${this.database.name}\0${stamp.scope}\0`;
    const isTranslated = it.translator.isNeeded;
    const findings = { stamp, scope, settings, hasBadSetting: fault !== undefined, isTranslated, trust };
    if (!this.unsettled) this.known = new Standing(findings, memory, this.database, this.told);
    if (options.answers === 'off' && !fault) return { notes: [] };

    const shapeKey = scope + statement.shape;
    const textKey = rewriteKey(findings, statement, types);
    let verdict: Verdict | undefined = memory.verdicts.get(textKey) ?? memory.verdicts.get(shapeKey);
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const holds = verdict !== undefined && (await isUpheld(verdict, stamp, session));
      if (!verdict || !holds) {
        memory.verdicts.delete(textKey);
        memory.verdicts.delete(shapeKey);
        counters.parsed++;
        const answers = options.answers === 'off' ? 'consistent' : options.answers;
        verdict = await compile({ ...it, stamp, scope, options: { ...options, answers } }, memory);
        memory.verdicts.set(verdict.sql === undefined ? shapeKey : textKey, verdict);
      }
      if (verdict.sql === undefined) {
        if (!this.unsettled && !verdict.readsView) verdict.trust = trust;
        const notes = verdict.notes.filter((note) => !this.told.has(note));
        for (const note of notes) this.told.add(note);
        return { notes: stamp.wantsNotices ? notes : [] };
      }
      // Only now, so that a bad value does not stop the query that would mend it.
      if (fault) throw fault;
      if (holds && locked) return rewriteFor(verdict, stamp);
      // To compile is to describe, which took the locks.
      if (holds && verdict.lock) session.lock(verdict.lock.sql, verdict.lock.types);
      locked = true;
      stamp = await readStamp(session);
    }
    throw new StarchaseError(SqlState.tryAgain, 'the schema kept changing while the query was rewritten', {
      hint: 'Run it again.',
    });
  }

  /** A reload of the configuration ends it. */
  private get standing(): Standing | undefined {
    return this.known?.memory === this.context.memory ? this.known : undefined;
  }
}

async function isUpheld({ evidence }: Verdict, stamp: Stamp, session: Selector): Promise<boolean> {
  return evidence ? evidence.holds(session, stamp) : true;
}

function rewriteFor({ sql, notes, pace }: Rewritten, stamp: Stamp): Rewrite {
  return { sql, notes: stamp.wantsNotices ? notes : [], pace };
}

function settingsIn(stamp: Stamp, defaults: Settings): { settings: Settings; fault?: StarchaseError } {
  try {
    const answers = setting('answers', stamp.answers || defaults.answers);
    return { settings: { ...defaults, ...answers, ...setting('bounds', stamp.bounds || defaults.bounds) } };
  } catch (fault) {
    if (!(fault instanceof StarchaseError)) throw fault;
    return { settings: defaults, fault };
  }
}
