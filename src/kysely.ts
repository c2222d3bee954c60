import {
  PostgresDialect,
  type PostgresCursor,
  type PostgresDialectConfig,
  type PostgresPool,
  type PostgresPoolClient,
} from 'kysely';
import type pg from 'pg';
import Cursor from 'pg-cursor';
import { loadConfig } from './config/load.js';
import type { Config, ConfigInput } from './config/types.js';
import { borrowed } from './library/connections.js';
import { rewriteToRun, run } from './library/run.js';
import { checkOptions, type QueryOptions } from './options.js';
import { forCaller } from './rewriter/failure.js';

export interface StarchaseDialectConfig extends QueryOptions, Omit<PostgresDialectConfig, 'pool' | 'cursor'> {
  readonly pool: pg.Pool | (() => Promise<pg.Pool>);
  /** A configuration, or the path of one. */
  readonly config: ConfigInput | string;
  /** Kysely's results have no place for notes. */
  readonly onNote?: ((note: string, sql: string) => void) | undefined;
}

/**
 * Kysely's Postgres dialect, with bounds. It rewrites at the connection rather than in a plugin, since
 * plugins miss raw queries.
 */
export class StarchaseDialect extends PostgresDialect {
  constructor(settings: StarchaseDialectConfig) {
    checkOptions(settings);
    super({ ...settings, pool: () => boundingPool(settings), cursor: Stream });
  }
}

async function boundingPool(settings: StarchaseDialectConfig): Promise<PostgresPool> {
  const config = await loadConfig(settings.config);
  const pool = typeof settings.pool === 'function' ? await settings.pool() : settings.pool;
  // Kysely tells a new connection from a known one by the client's identity.
  const clients = new WeakMap<pg.PoolClient, PostgresPoolClient>();
  return {
    async connect() {
      const client = await pool.connect();
      const bounding = clients.get(client) ?? boundingClient(client, config, settings);
      clients.set(client, bounding);
      return bounding;
    },
    end: () => pool.end(),
  };
}

function boundingClient(
  client: pg.PoolClient,
  config: Config,
  settings: StarchaseDialectConfig,
): PostgresPoolClient {
  const noted = <T extends { notes: readonly string[] }>(result: T, sql: string): T => {
    for (const note of result.notes) settings.onNote?.(note, sql);
    return result;
  };
  // A rewrite takes several round trips, which must not mix with another query's in one transaction.
  const connection = borrowed(client);
  const query = (request: string | Stream<unknown>, parameters: readonly unknown[] = []): unknown => {
    if (typeof request === 'string') {
      return connection.use(async () =>
        noted(await run(client, config, request, parameters, settings), request),
      );
    }
    request.cursor = connection.use(async () => {
      const { sql, rewritten } = noted(
        await rewriteToRun(client, config, request.sql, settings),
        request.sql,
      );
      request.isRewritten = rewritten;
      return client.query(new Cursor(sql, request.parameters));
    });
    return request;
  };
  return {
    query: query as PostgresPoolClient['query'],
    release: (discard?: boolean | Error) => client.release(discard),
  };
}

/** Kysely opens a cursor synchronously. This one stands in until the rewrite is there. */
class Stream<Row> implements PostgresCursor<Row> {
  cursor: Promise<Cursor<Row>> | undefined;
  isRewritten = false;

  constructor(
    readonly sql: string,
    readonly parameters: unknown[],
  ) {}

  async read(count: number): Promise<Row[]> {
    const rows = (await this.cursor)?.read(count).catch((error: unknown) => {
      throw forCaller(error, this.isRewritten);
    });
    return rows ?? [];
  }

  async close(): Promise<void> {
    // A refusal has come out of `read` already.
    await (await this.cursor?.catch(() => undefined))?.close();
  }
}
