import { isDeepStrictEqual } from 'node:util';
import type { Session } from '../../catalog/session.js';
import type { StatementRewrite } from '../../rewriter/types.js';
import { FIRST_USER_OID } from '../../schema/schema.js';
import { literal } from '../../sql-text/quote.js';

export type LookupRows = (string | null)[][];

/** What a rewrite says that it depends on. */
export type Dependencies = Pick<StatementRewrite, 'lookedUp' | 'tableOids'>;

/** A rewrite is made anew after this long, for what the fingerprint does not cover, such as a new store. */
const MAX_AGE_MS = 10_000;

/**
 * The results of the catalog queries behind a rewrite, with a fingerprint: the versions of the catalog rows
 * that they read. Comparing the fingerprint is much cheaper than running the queries again.
 */
export class CatalogSnapshot {
  private readonly expires = performance.now() + MAX_AGE_MS;
  /** The fingerprint was taken after the results, so DDL may lie between. The first check rules that out. */
  private isConfirmed = false;

  private constructor(
    readonly results: Map<string, LookupRows>,
    private readonly tableOids: readonly number[],
    private readonly fingerprintSql: string,
    private readonly fingerprint: LookupRows,
  ) {}

  static async of(
    results: Map<string, LookupRows>,
    dependencies: Dependencies,
    session: Session,
  ): Promise<CatalogSnapshot> {
    const sql = fingerprintQuery(dependencies);
    return new CatalogSnapshot(results, dependencies.tableOids, sql, await session.select(sql));
  }

  /** In characters. */
  get size(): number {
    return JSON.stringify([...this.results, this.fingerprintSql, this.fingerprint]).length;
  }

  /** For a rewrite that began with the same query, and so looked up the same names. */
  covers({ tableOids }: Dependencies): boolean {
    return tableOids.every((oid) => this.tableOids.includes(oid));
  }

  async isCurrent(session: Session): Promise<boolean> {
    if (performance.now() > this.expires) return false;
    if (!isDeepStrictEqual(await session.select(this.fingerprintSql), this.fingerprint)) return false;
    for (const [sql, rows] of this.isConfirmed ? [] : [...this.results]) {
      if (!isDeepStrictEqual(await session.select(sql), rows)) return false;
    }
    this.isConfirmed = true;
    return true;
  }
}

/** DDL gives a catalog row a new xmin, or a new ctid if its transaction has changed it before. */
function fingerprintQuery({ lookedUp, tableOids }: Dependencies): string {
  const anyOf = (names: Dependencies['lookedUp']['tables']): string =>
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
    versions('pg_policy', `polrelid = ${oids}`),
    versions('pg_proc', `oid >= ${FIRST_USER_OID} AND proname = ${anyOf(lookedUp.routines)}`),
    versions('pg_operator', `oid >= ${FIRST_USER_OID} AND oprname = ${anyOf(lookedUp.routines)}`),
  ];
  return `SELECT ${parts.join()}`;
}
