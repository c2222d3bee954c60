import type { Session } from '../../catalog/session.js';
import { literal } from '../../compiler/index.js';
import type { StatementRewrite } from '../../rewriter/types.js';
import type { Selector, Stamp } from './stamp.js';

export type Rows = (string | null)[][];

/** What a rewrite says that it depends on. */
export type Basis = Pick<StatementRewrite, 'lookedUp' | 'tableOids'>;

/** OIDs from here on belong to what users made. */
export const FIRST_USER_OID = 16384;

/** A rewrite is made anew after this long, for what the fingerprint does not cover, such as a new store. */
const MAX_AGE_MS = 10_000;

/**
 * What the rewriter learned of the names in a statement. Its verdict holds if no transaction has ended
 * since, or if the catalog rows behind those names are untouched, which is their fingerprint.
 */
export class Evidence {
  private expires = performance.now() + MAX_AGE_MS;
  /** The last moment at which the fingerprint was found to match. */
  private matchedAt: Stamp['moment'];
  /** The fingerprint was taken after the answers. Until they are given again, DDL may lie between. */
  private isConfirmed = false;
  /** Whether the last check found that a transaction had ended, as on a busy server. */
  private momentHadPassed = false;

  private constructor(
    readonly answers: Map<string, Rows>,
    private readonly basis: Basis,
    private readonly fingerprintSql: string,
    private readonly fingerprint: string,
    /** A moment that was stamped before the answers were given. */
    private readonly answeredAt: Stamp['moment'],
  ) {}

  static async of(
    answers: Map<string, Rows>,
    basis: Basis,
    moment: Stamp['moment'],
    session: Session,
  ): Promise<Evidence> {
    const { lookedUp, tableOids } = basis;
    const sql = fingerprintQuery(basis);
    return new Evidence(
      answers,
      { lookedUp, tableOids },
      sql,
      JSON.stringify(await session.select(sql)),
      moment,
    );
  }

  /** In characters. */
  get size(): number {
    return JSON.stringify([...this.answers]).length + this.fingerprintSql.length + this.fingerprint.length;
  }

  get hasExpired(): boolean {
    return performance.now() > this.expires;
  }

  /** What the next check will probably ask. */
  get likelyQuestions(): string[] {
    return this.momentHadPassed ? [this.fingerprintSql] : [];
  }

  /** For a rewrite that began with the same question, and so looked up the same names. */
  covers({ tableOids }: Basis): boolean {
    return tableOids.every((oid) => this.basis.tableOids.includes(oid));
  }

  async holds(session: Selector, { moment }: Stamp): Promise<boolean> {
    this.momentHadPassed = moment === undefined || (moment !== this.answeredAt && moment !== this.matchedAt);
    if (moment !== undefined && moment === this.answeredAt) {
      // They are the answers that would be given now.
      this.expires = performance.now() + MAX_AGE_MS;
      return true;
    }
    if (this.hasExpired) return false;
    if (!this.momentHadPassed) return true;
    if (JSON.stringify(await session.select(this.fingerprintSql)) !== this.fingerprint) return false;
    for (const [sql, rows] of this.isConfirmed ? [] : [...this.answers]) {
      if (JSON.stringify(await session.select(sql)) !== JSON.stringify(rows)) return false;
    }
    this.isConfirmed = true;
    this.matchedAt = moment;
    return true;
  }
}

/** DDL gives a catalog row a new xmin, or a new ctid if its transaction has changed it before. */
function fingerprintQuery({ lookedUp, tableOids }: Basis): string {
  const anyOf = (names: Basis['lookedUp']['tables']): string =>
    `ANY (${literal(`{${names.map(({ name }) => `"${name.replace(/["\\]/g, '\\$&')}"`).join()}}`)})`;
  const oids = `ANY ('{${tableOids.join()}}')`;
  const versions = (catalog: string, condition: string, more = ''): string =>
    `ARRAY(SELECT (xmin, ctid${more}) FROM pg_catalog.${catalog} WHERE ${condition})`;
  const parts = [
    versions(
      'pg_class',
      `relname = ${anyOf(lookedUp.tables)} OR oid = ${oids}`,
      ', relnamespace::regnamespace',
    ),
    versions('pg_attribute', `attrelid = ${oids} AND attnum > 0`),
    versions('pg_index', `indrelid = ${oids}`),
    versions('pg_rewrite', `ev_class = ${oids}`),
    versions('pg_inherits', `inhrelid = ${oids}`),
    versions('pg_proc', `oid >= ${FIRST_USER_OID} AND proname = ${anyOf(lookedUp.routines)}`),
    versions('pg_operator', `oid >= ${FIRST_USER_OID} AND oprname = ${anyOf(lookedUp.routines)}`),
  ];
  return `SELECT ${parts.join()}`;
}
