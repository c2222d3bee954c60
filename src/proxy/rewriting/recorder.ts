import type { Description, Session } from '../../catalog/session.js';
import type { DescribedQuery, RewriteCache } from './cache.js';
import { CatalogSnapshot, type Dependencies, type LookupRows } from './snapshot.js';

/**
 * The session that the compiler gets. It records the catalog queries as a snapshot. Statements that name the
 * same tables and functions begin with the same query, and so can be answered from each other's snapshot.
 */
export class RecordingSession implements Session {
  /** Between them, they read the same tables as the rewrite. */
  readonly described: DescribedQuery[] = [];

  readonly catalog: Session = {
    select: (sql) => this.record(sql),
    describe: (sql, types) => this.session.describe(sql, types),
  };

  private readonly results = new Map<string, LookupRows>();
  private key: string | undefined;
  private shared: CatalogSnapshot | undefined;

  constructor(
    private readonly session: Session,
    private readonly scope: string,
    private readonly cache: RewriteCache,
  ) {}

  /** Not recorded. Estimates and a store's backlog change with every write, and only pick among right rewrites. */
  select(sql: string): Promise<LookupRows> {
    return this.session.select(sql);
  }

  describe(sql: string, types?: readonly number[]): Promise<Description> {
    this.described.push({ sql, types });
    return this.session.describe(sql, types);
  }

  private async record(sql: string): Promise<LookupRows> {
    if (this.key === undefined) {
      this.key = `${this.scope}\0${sql}`;
      const cached = this.cache.snapshots.get(this.key);
      if (await cached?.isCurrent(this.session)) this.shared = cached;
    }
    const rows = this.shared?.results.get(sql) ?? (await this.session.select(sql));
    this.results.set(sql, rows);
    return rows;
  }

  /** There is no snapshot if the outcome depends on no name. `size` is what it adds to the cache. */
  async finish(dependencies: Dependencies): Promise<{ snapshot: CatalogSnapshot | undefined; size: number }> {
    const { results, shared, key } = this;
    const { tables, routines } = dependencies.lookedUp;
    if (key === undefined || tables.length + routines.length === 0) return { snapshot: undefined, size: 0 };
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
