import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import { loadConfig } from '../config/load.js';
import type { Config, ConfigInput } from '../config/types.js';
import { audit } from '../diagnose/audit/audit.js';
import type { Audit, AuditOptions } from '../diagnose/audit/types.js';
import { init } from '../diagnose/init/init.js';
import type { InitOptions, Proposal } from '../diagnose/init/types.js';
import type { Explanation, WhyOptions } from '../diagnose/why/types.js';
import { why } from '../diagnose/why/why.js';
import { onlyKnown, type QueryOptions } from '../options.js';
import type { Report, ReportOptions } from '../report/types.js';
import { chaseSql } from '../rewriter/chase.js';
import { rewriteScript } from '../rewriter/script.js';
import type { Rewrite } from '../rewriter/types.js';
import { createStore, dropStore, refreshStore } from '../store/maintain.js';
import { storeStatus } from '../store/status.js';
import type { StoreChange, StoreOptions, StoreStatus } from '../store/types.js';
import { borrowed, opened, type Connections } from './connections.js';
import { run, type Result, type RunOptions } from './run.js';

export interface ConnectOptions {
  /** A configuration, or the path of one. Default: `starchase.yaml`. */
  readonly config?: ConfigInput | string | undefined;
  /** A pool, or a connected client. Queries on a client join its transaction. */
  readonly pool?: pg.Pool | pg.ClientBase | undefined;
  /** Used if there is no `pool`. Default: the PG* variables. */
  readonly connectionString?: string | undefined;
}

const QUERY_OPTIONS = ['answers', 'bounds', 'live', 'rowMode'] as const;
const STORE_OPTIONS = ['onProgress', 'lockWait'] as const;

export async function connect(options: ConnectOptions = {}): Promise<Starchase> {
  onlyKnown(options, ['config', 'pool', 'connectionString']);
  const { config = 'starchase.yaml', pool, connectionString } = options;
  return new Starchase(await loadConfig(config), pool ? borrowed(pool) : await opened(connectionString));
}

/** A database, seen through a configuration. It remembers nothing of the schema, so it never needs a restart. */
export class Starchase {
  /** Use `connect`. */
  constructor(
    private readonly config: Config,
    private readonly connections: Connections,
  ) {}

  /** Runs a statement, with bounds if it needs them. */
  query<Row extends pg.QueryResultRow = pg.QueryResultRow>(
    sql: string,
    parameters: readonly unknown[] | null = [],
    options: RunOptions = {},
  ): Promise<Result<Row>> {
    return this.connections.use((client) =>
      run<Row>(client, this.config, sql, parameters, onlyKnown(options, QUERY_OPTIONS)),
    );
  }

  /** The SQL that `query` would run, with a test of the catalog that lets it be saved. `$n` parameters keep their numbers. */
  rewrite(sql: string, options: QueryOptions = {}): Promise<Rewrite> {
    return this.connections.use((client) =>
      rewriteScript(sql, pgSession(client), this.config, {
        ...onlyKnown<RunOptions>(options, QUERY_OPTIONS),
        guard: 'saved',
      }),
    );
  }

  /** The m-Chase of a star. */
  chase<Row extends pg.QueryResultRow = pg.QueryResultRow>(star: string): Promise<pg.QueryResult<Row>> {
    return this.connections.use(async (client) =>
      client.query<Row>(await chaseSql(star, pgSession(client), this.config)),
    );
  }

  /** The SQL that `chase` would run. */
  chaseSql(star: string): Promise<string> {
    return this.connections.use((client) => chaseSql(star, pgSession(client), this.config));
  }

  /** Proposes a configuration. It ignores the present one, which may be `{ keys: {} }`, and writes no file. */
  init(options: InitOptions = {}): Promise<Proposal> {
    return this.connections.use((client) =>
      init(pgSession(client), onlyKnown(options, ['schemas', 'fact', 'dbt'])),
    );
  }

  /** Counts the duplicates, conflicts and gaps of the declared tables. */
  audit(options: AuditOptions = {}): Promise<Audit> {
    return this.connections.use((client) =>
      audit(pgSession(client), this.config, onlyKnown(options, ['tables', 'examples'])),
    );
  }

  /** Ranks the conflicts that make a query's ranges wide. */
  why(sql: string, parameters: readonly unknown[] = [], options: WhyOptions = {}): Promise<Explanation> {
    return this.connections.use((client) =>
      why(client, this.config, sql, parameters, onlyKnown(options, ['group', 'by', 'limit', 'live'])),
    );
  }

  /** One web page on the queries of a script: their ranges, the conflicts behind them, and the audit. */
  report(sql: string, parameters: readonly unknown[] = [], options: ReportOptions = {}): Promise<Report> {
    return this.connections.use(async (client) => {
      // Its plotting library is slow to load, and nothing else needs it.
      const { report } = await import('../report/report.js');
      return report(client, this.config, sql, parameters, onlyKnown(options, ['title', 'maxRows', 'live']));
    });
  }

  /** Stores the m-Chase of every table with a declared key, and starts logging its writes. */
  createStore(options: StoreOptions = {}): Promise<StoreChange[]> {
    return this.connections.use((client) =>
      createStore(client, this.config, onlyKnown(options, STORE_OPTIONS)),
    );
  }

  /** Folds the logged writes into the store, and rebuilds what is stale. */
  refreshStore(options: StoreOptions = {}): Promise<StoreChange[]> {
    return this.connections.use((client) =>
      refreshStore(client, this.config, onlyKnown(options, STORE_OPTIONS)),
    );
  }

  /** Which tables are answered from the store, and why the others are not. */
  storeStatus(): Promise<StoreStatus[]> {
    return this.connections.use((client) => storeStatus(client, this.config));
  }

  /** Removes the store and its triggers. Resolves to false if there was none. */
  dropStore(options: StoreOptions = {}): Promise<boolean> {
    return this.connections.use((client) => dropStore(client, onlyKnown(options, STORE_OPTIONS)));
  }

  /** Closes only what `connect` opened. */
  close(): Promise<void> {
    return this.connections.close();
  }
}
