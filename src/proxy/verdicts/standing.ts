import type { Settings } from '../sql/settings.js';
import type { Statement } from '../sql/statement.js';
import type { RawText } from '../wire/protocol.js';
import type { Database, Harmless, Memory, Rewritten, Trust } from './memory.js';
import { STAMP, type Stamp } from './stamp.js';

/** What a lookup found of a connection. */
export interface Findings {
  readonly stamp: Stamp;
  /** The stamp's, with the database. */
  readonly scope: string;
  readonly settings: Settings;
  /** If so, `settings` are the defaults. */
  readonly hasBadSetting: boolean;
  readonly isTranslated: boolean;
  readonly trust: Trust;
}

/** A rewrite that is yet to be checked, and the state of the connection that it is for. */
export interface Recalled {
  readonly verdict: Rewritten;
  readonly stamp: Stamp;
  /** The queries that the check will probably make, in order. Each returns one row. */
  readonly questions: readonly string[];
}

/** In characters, for each connection. */
const MAX_AT_HAND = 2 ** 14;

/** A connection as it was at its last lookup, and what follows from that without another. */
export class Standing {
  /** By shape. Every statement comes by here, and the shared memory is slower. */
  private readonly atHand = new Map<RawText, Trust>();
  private sizeAtHand = 0;

  constructor(
    private readonly findings: Findings,
    readonly memory: Memory,
    private readonly database: Database,
    /** The notes that the connection has had. */
    private readonly told: ReadonlySet<string>,
  ) {}

  trusts({ shape, namesUs }: Statement): boolean {
    const { scope, settings, hasBadSetting, trust } = this.findings;
    const now = performance.now();
    if (!this.isValid(trust, now)) return false;
    if (settings.answers === 'off' && !hasBadSetting && !namesUs) return true;
    if (this.isValid(this.atHand.get(shape), now)) return true;

    const verdict = this.memory.verdicts.get(scope + shape) as Harmless | undefined;
    if (!verdict?.trust || !this.isValid(verdict.trust, now)) return false;
    if (!verdict.notes.every((note) => this.told.has(note))) return false;
    this.sizeAtHand += shape.length;
    if (this.sizeAtHand <= MAX_AT_HAND) this.atHand.set(shape, verdict.trust);
    return true;
  }

  /** The rewrite that a query had before, unless there is a reason to expect another now. */
  recall(statement: Statement, types: readonly number[]): Recalled | undefined {
    const { stamp, hasBadSetting, isTranslated, trust } = this.findings;
    if (hasBadSetting || isTranslated || !stamp.isReadCommitted) return undefined;
    if (trust.epoch !== this.database.epoch) return undefined;
    const verdict = this.memory.verdicts.get(rewriteKey(this.findings, statement, types));
    if (verdict?.sql === undefined || !verdict.evidence || verdict.evidence.hasExpired) return undefined;
    return { verdict, stamp, questions: [STAMP, ...verdict.evidence.likelyQuestions] };
  }

  private isValid(trust: Trust | undefined, now: number): boolean {
    return trust?.epoch === this.database.epoch && now < trust.until;
  }
}

/** A hint is part of the text. */
export function rewriteKey(
  { scope, settings, stamp }: Findings,
  { text }: Statement,
  types: readonly number[],
): string {
  return `${scope}\0${settings.answers} ${settings.bounds} ${stamp.isReadCommitted} ${types.join()} ${text}`;
}
