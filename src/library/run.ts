import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { QueryOptions } from '../options.js';
import { rewriteScript } from '../rewriter/script.js';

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
  const { sql: text, rewritten, notes } = await rewriteScript(sql, pgSession(client), config, options);
  try {
    const query = { text, values: [...(parameters ?? [])], rowMode: options.rowMode };
    return Object.assign(await client.query<Row>(query), { notes });
  } catch (error) {
    // It would point into SQL that the caller has never seen.
    if (rewritten && error instanceof Error && 'position' in error) error.position = undefined;
    throw error;
  }
}
