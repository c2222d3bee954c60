import type { Description, Session } from '../../catalog/session.js';
import type { LockingQuery, RewriteCache } from './cache.js';
import { CatalogSnapshot, type Dependencies, type Rows } from './snapshot.js';

/**
 * The session that the compiler gets. It records the catalog queries as a snapshot. Statements that name the
 * same tables and functions begin with the same query, and so can be answered from each other's snapshot.
 */
export class RecordingSession implements Session {
  /** The last statement that was described. It reads the same tables as the rewrite. */
  described: LockingQuery | undefined;

  private readonly results = new Map<string, Rows>();
  private key: string | undefined;
  private shared: CatalogSnapshot | undefined;

  constructor(
    private readonly session: Session,
    private readonly scope: string,
    private readonly cache: RewriteCache,
  ) {}

  async select(sql: string): Promise<Rows> {
    // Names are looked up before anything is described. What is asked later, such as estimates and the
    // store's backlog, changes with every write, and only picks among rewrites that are all right.
    if (this.described) return this.session.select(sql);
    if (this.key === undefined) {
      this.key = this.scope + sql;
      const cached = this.cache.snapshots.get(this.key);
      if (await cached?.isCurrent(this.session)) this.shared = cached;
    }
    const rows = this.shared?.results.get(sql) ?? (await this.session.select(sql));
    this.results.set(sql, rows);
    return rows;
  }

  describe(sql: string, types?: readonly number[]): Promise<Description> {
    this.described = { sql, types, isOriginal: false };
    return this.session.describe(sql, types);
  }

  /** There is no snapshot if the catalog was not read. `size` is what it adds to the cache. */
  async finish(dependencies: Dependencies): Promise<{ snapshot: CatalogSnapshot | undefined; size: number }> {
    const { results, shared, key } = this;
    if (key === undefined) return { snapshot: undefined, size: 0 };
    if (shared?.covers(dependencies)) {
      for (const [sql, rows] of results) shared.results.set(sql, rows);
      return { snapshot: shared, size: 0 };
    }
    const snapshot = await CatalogSnapshot.of(results, dependencies, this.session);
    const { size } = snapshot;
    this.cache.snapshots.set(key, snapshot, { size: size + key.length });
    return { snapshot, size };
  }
}
