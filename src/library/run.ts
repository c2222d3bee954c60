import type pg from 'pg';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { QueryOptions } from '../options.js';
import { withNotes } from '../results/notes.js';
import { isFailedTransaction, rethrowForCaller } from '../rewriter/failure.js';
import { rewriteToRun } from '../rewriter/script.js';
import type { Rewrite } from '../rewriter/types.js';
import { splitStatements } from '../sql-text/statements.js';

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
  const send = async ({ sql: text, rewritten, notes }: Rewrite): Promise<Result<Row>> => {
    const query = { text, values: [...(parameters ?? [])], rowMode: options.rowMode };
    const raised = await withNotes(client, text, () => client.query<Row>(query)).catch(
      rethrowForCaller(rewritten),
    );
    return Object.assign(raised.result, { notes: [...new Set([...notes, ...raised.notes])] });
  };
  const rewrite = await rewriteToRun(client, config, sql, options);
  try {
    return await send(rewrite);
  } catch (error) {
    if (!(error instanceof StarchaseError) || error.code !== SqlState.tryAgain) throw error;
    // The guard stopped the rewrite before it did anything, but not the statements before it in a script.
    if (!rewrite.rewritten || splitStatements(sql).length > 1) throw error;
    const anew = await rewriteToRun(client, config, sql, options).catch((again: unknown) => {
      throw isFailedTransaction(again) ? error : again;
    });
    return send(anew);
  }
}
