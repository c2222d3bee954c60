import { setTimeout as sleep } from 'node:timers/promises';
import {
  PostgresDialect,
  type DatabaseConnection,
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
import { run } from './library/run.js';
import { checkOptions, type QueryOptions } from './options.js';
import { listenForNotes } from './results/notes.js';
import { rethrowForCaller } from './rewriter/failure.js';
import { rewriteToRun } from './rewriter/script.js';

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
    super({
      ...settings,
      pool: () => boundingPool(settings),
      cursor: Stream,
      async onCreateConnection(connection, ...rest) {
        repeatCancels(connection);
        await settings.onCreateConnection?.(connection, ...rest);
      },
    });
  }
}

const CANCEL_AGAIN_MS = 100;

/**
 * Kysely 0.29 cancels an aborted query once. Between the round trips of a rewrite that finds the server idle,
 * and the query would go on to run. So it is cancelled until it has ended.
 */
function repeatCancels(
  connection: DatabaseConnection & { cancelQuery?(control: unknown): Promise<void> },
): void {
  const execute = connection.executeQuery.bind(connection);
  const cancel = connection.cancelQuery?.bind(connection);
  if (!cancel) return;
  let running: Promise<unknown> | undefined;
  connection.executeQuery = <Row>(...request: Parameters<typeof execute>) => {
    const result = execute<Row>(...request).finally(() => {
      if (running === result) running = undefined;
    });
    running = result;
    return result;
  };
  connection.cancelQuery = async (control) => {
    const target = running;
    do {
      await cancel(control);
      await Promise.race([target?.catch(() => undefined), sleep(CANCEL_AGAIN_MS)]);
    } while (target && running === target);
  };
}

async function boundingPool(settings: StarchaseDialectConfig): Promise<PostgresPool> {
  const config = await loadConfig(settings.config);
  const pool = typeof settings.pool === 'function' ? await settings.pool() : settings.pool;
  // Kysely tells a new connection from a known one by the client's identity.
  const clients = new WeakMap<pg.PoolClient, PostgresPoolClient>();
  // With these Kysely cancels on a connection of its own, and need not wait for one of the pool's.
  const { options, Client } = pool as pg.Pool & { Client: unknown };
  return {
    ...{ options, Client },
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
  // A rewrite takes several round trips, which must not mix with another query's in one transaction.
  const connection = borrowed(client);
  const query = (request: string | Stream<unknown>, parameters: readonly unknown[] = []): unknown => {
    const sql = typeof request === 'string' ? request : request.sql;
    const report = (notes: readonly string[]): void => notes.forEach((note) => settings.onNote?.(note, sql));
    if (typeof request === 'string') {
      return connection.use(async () => {
        const result = await run(client, config, sql, parameters, settings);
        report(result.notes);
        return result;
      });
    }
    request.opened = connection.use(async () => {
      const rewrite = await rewriteToRun(client, config, sql, settings);
      report(rewrite.notes);
      const listener = await listenForNotes(client, rewrite.sql);
      const cursor = client.query(new Cursor(rewrite.sql, request.parameters));
      return {
        async read(count) {
          const rows: unknown[] = await cursor.read(count).catch(rethrowForCaller(rewrite.rewritten));
          // After the last row, the connection may run other statements before the stream is closed.
          if (rows.length < count) await listener.stop();
          report(listener.take());
          return rows;
        },
        close: () => cursor.close().then(() => listener.stop()),
      };
    });
    return request;
  };
  return {
    ...{ processID: (client as pg.PoolClient & { processID?: number }).processID },
    query: query as PostgresPoolClient['query'],
    release: (discard?: boolean | Error) => client.release(discard),
  };
}

/** Kysely opens a cursor synchronously. This one stands in until the rewrite is there. */
class Stream<Row> implements PostgresCursor<Row> {
  opened: Promise<PostgresCursor<Row>> | undefined;

  constructor(
    readonly sql: string,
    readonly parameters: unknown[],
  ) {}

  async read(count: number): Promise<Row[]> {
    return (await this.opened)?.read(count) ?? [];
  }

  async close(): Promise<void> {
    // A refusal has come out of `read` already.
    const opened = await this.opened?.catch(() => undefined);
    await opened?.close();
  }
}
