import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import { splitStatements } from '../compiler/parse/split.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { QueryOptions } from '../options.js';
import { forCaller } from '../rewriter/failure.js';
import { rewriteScript } from '../rewriter/script.js';
import type { Rewrite } from '../rewriter/types.js';

const FAILED_TRANSACTION = '25P02';

/** node-postgres's result, with what starchase has to say about it. */
export type Result<Row extends pg.QueryResultRow = pg.QueryResultRow> = pg.QueryResult<Row> & {
  readonly notes: readonly string[];
};

export interface RunOptions extends QueryOptions {
  /** Rows as arrays, for queries whose columns share a name. */
  readonly rowMode?: 'array' | undefined;
}

/** Rewrites and runs on the same connection, so that names mean the same both times. */
export async function run<Row extends pg.QueryResultRow>(
  client: pg.ClientBase,
  config: Config,
  sql: string,
  parameters: readonly unknown[] | null,
  options: RunOptions,
): Promise<Result<Row>> {
  if (typeof sql !== 'string' || !Array.isArray(parameters ?? [])) {
    throw new StarchaseError(SqlState.invalidOption, 'query takes a string, then an array of parameters', {
      hint: 'Write query(sql, [], options).',
    });
  }
  const attempt = (): Promise<Result<Row>> => runOnce(client, config, sql, [...(parameters ?? [])], options);
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof StarchaseError) || error.code !== SqlState.tryAgain) throw error;
    // The guard stopped the statement before it did anything, but not those before it in a script.
    if (splitStatements(sql).length > 1) throw error;
    return attempt().catch((again: unknown) => {
      throw again instanceof Error && 'code' in again && again.code === FAILED_TRANSACTION ? error : again;
    });
  }
}

async function runOnce<Row extends pg.QueryResultRow>(
  client: pg.ClientBase,
  config: Config,
  sql: string,
  values: unknown[],
  options: RunOptions,
): Promise<Result<Row>> {
  const { sql: text, rewritten, notes } = await rewriteToRun(client, config, sql, options);
  try {
    const query = { text, values, rowMode: options.rowMode };
    return Object.assign(await client.query<Row>(query), { notes });
  } catch (error) {
    throw rewritten ? forCaller(error) : error;
  }
}

export function rewriteToRun(
  client: pg.ClientBase,
  config: Config,
  sql: string,
  options: QueryOptions,
): Promise<Rewrite> {
  return rewriteScript(sql, pgSession(client), config, { ...options, guard: 'premises' });
}
