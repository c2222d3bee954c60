import { createHash } from 'node:crypto';
import type { Description, Session } from '../../catalog/session.js';
import type { Stamp } from './stamp.js';

const digest = (rows: unknown): string => createHash('sha256').update(JSON.stringify(rows)).digest('base64');

/**
 * A session that keeps what the rewriter asked through it. The rewriter knows nothing else of the
 * database, so its verdict holds for as long as the same questions get the same answers.
 */
export class Recorder implements Session {
  readonly answers = new Map<string, string>();
  /** The last statement that was described. It reads the same tables as the rewrite. */
  described: { readonly sql: string; readonly types: readonly number[] | undefined } | undefined;

  constructor(private readonly session: Session) {}

  async select(sql: string): Promise<(string | null)[][]> {
    const rows = await this.session.select(sql);
    this.answers.set(sql, digest(rows));
    return rows;
  }

  describe(sql: string, types?: readonly number[]): Promise<Description> {
    this.described = { sql, types };
    return this.session.describe(sql, types);
  }
}

/** What a verdict rests on. */
export class Evidence {
  constructor(
    private readonly answers: ReadonlyMap<string, string>,
    /** One that was stamped before the answers were last given. */
    private moment: Stamp['moment'],
  ) {}

  get size(): number {
    return [...this.answers.keys()].reduce((size, sql) => size + sql.length, 0);
  }

  async holds(session: Session, stamp: Stamp): Promise<boolean> {
    if (stamp.moment !== undefined && stamp.moment === this.moment) return true;
    for (const [sql, answer] of this.answers) {
      if (digest(await session.select(sql)) !== answer) return false;
    }
    this.moment = stamp.moment ?? this.moment;
    return true;
  }
}
