import type { Description, Session } from '../../catalog/session.js';
import { Evidence, type Basis, type Rows } from './evidence.js';
import type { Memory, Rewritten } from './memory.js';
import type { Stamp } from './stamp.js';

/**
 * The session that the rewriter gets. It keeps the lookups of names as evidence. Statements that name the
 * same tables and functions begin with the same question, and are answered from each other's evidence.
 */
export class Recorder implements Session {
  /** The last statement that was described. It reads the same tables as the rewrite. */
  described: Rewritten['lock'];

  private readonly answers = new Map<string, Rows>();
  private key: string | undefined;
  private earlier: Evidence | undefined;

  constructor(
    private readonly session: Session,
    private readonly stamp: Stamp,
    private readonly scope: string,
    private readonly memory: Memory,
  ) {}

  async select(sql: string): Promise<Rows> {
    // Names are looked up before anything is described. What is asked later, such as estimates and the
    // store's backlog, changes with every write, and only picks among rewrites that are all right.
    if (this.described) return this.session.select(sql);
    if (this.key === undefined) {
      this.key = this.scope + sql;
      const earlier = this.memory.evidence.get(this.key);
      if (await earlier?.holds(this.session, this.stamp)) this.earlier = earlier;
    }
    const rows = this.earlier?.answers.get(sql) ?? (await this.session.select(sql));
    this.answers.set(sql, rows);
    return rows;
  }

  describe(sql: string, types?: readonly number[]): Promise<Description> {
    this.described = { sql, types };
    return this.session.describe(sql, types);
  }

  /** No evidence is needed if nothing was asked. `size` is what it adds to our memory. */
  async finish(basis: Basis): Promise<{ evidence: Evidence | undefined; size: number }> {
    const { answers, earlier, key } = this;
    if (key === undefined) return { evidence: undefined, size: 0 };
    if (earlier?.covers(basis)) {
      for (const [sql, rows] of answers) earlier.answers.set(sql, rows);
      return { evidence: earlier, size: 0 };
    }
    const evidence = await Evidence.of(answers, basis, earlier ? undefined : this.stamp.moment, this.session);
    const { size } = evidence;
    this.memory.evidence.set(key, evidence, { size: size + key.length });
    return { evidence, size };
  }
}
