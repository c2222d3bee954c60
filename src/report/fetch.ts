import pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import { withNotes } from '../library/notices.js';
import { columnTypes } from '../results/columns.js';
import type { Result, Row } from '../results/types.js';

/** Rows past these are only counted, so that a stray `SELECT *` cannot fill the memory. */
export const MOST_ROWS_READ = 100_000;

export interface Fetched extends Result {
  readonly total: number;
  readonly notes: readonly string[];
  /** As many as it takes. */
  readonly values: readonly unknown[];
}

/** Runs one statement as it is, and keeps its first rows as Postgres's text. */
export async function fetchText(
  client: pg.ClientBase,
  text: string,
  given: readonly unknown[],
): Promise<Fetched> {
  const { parameters, columns: described } = await pgSession(client).describe(text);
  const types = await columnTypes(
    client,
    described.map(({ type }) => type),
  );
  const values = given.slice(0, parameters.length);
  const rows: Row[] = [];
  let total = 0;
  // A pipelined client takes only its own class of query.
  const { Query = pg.Query } = client.constructor as { Query?: typeof pg.Query };
  const request = {
    text,
    values,
    rowMode: 'array',
    queryMode: 'extended',
    types: { getTypeParser: () => String },
  };
  const run = (resolve: (result: pg.QueryResult) => void, reject: (error: Error) => void): void => {
    const query = new Query(request).on('end', resolve).on('error', reject);
    query.on('row', (row: unknown) => total++ < MOST_ROWS_READ && rows.push(row as Row));
    // With a query_timeout, the client reports errors only to a callback.
    const isTimed =
      'connectionParameters' in client && (client.connectionParameters as pg.ClientConfig).query_timeout;
    client.query(
      isTimed ? Object.assign(query, { callback: (error?: Error) => error && reject(error) }) : query,
    );
  };
  const { result, notes } = await withNotes(client, text, () => new Promise(run));
  const columns = result.fields.map(({ name }, index) => ({ name, ...types[index] }));
  return { columns, rows, total, notes, values };
}
