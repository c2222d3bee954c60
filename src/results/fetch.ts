import pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { Session } from '../catalog/session.js';
import { withNotes } from './notes.js';
import type { TextResult, ResultColumn, TextRow } from './types.js';

export interface FetchOptions {
  /** Rows past these are only counted. */
  readonly mostRows?: number;
  /** Told how many values the statement takes, before it runs. */
  readonly onParameters?: (count: number) => void;
  readonly onColumns?: (columns: readonly ResultColumn[]) => void;
  readonly onRow?: (row: TextRow) => void;
  readonly onCopy?: (data: Buffer) => void;
}

export interface Fetched extends TextResult {
  readonly total: number;
  readonly notes: readonly string[];
  /** As many of the given values as it took. */
  readonly values: readonly unknown[];
  /** Such as `CREATE TABLE`. */
  readonly tag: string | undefined;
}

/**
 * Runs one statement as it is, and keeps its rows as Postgres's text. A cursor would cost it its parallel plan.
 * The extended protocol takes one statement only, so nothing can ride along unbounded.
 */
export async function fetchText(
  client: pg.ClientBase,
  text: string,
  given: readonly unknown[],
  { mostRows = Infinity, onParameters, onColumns, onRow, onCopy }: FetchOptions = {},
): Promise<Fetched> {
  const session = pgSession(client);
  const described = await session.describe(text);
  onParameters?.(described.parameters.length);
  const values = given.slice(0, described.parameters.length);
  const types = await columnTypes(
    session,
    described.columns.map(({ type }) => type),
  );
  const rows: TextRow[] = [];
  let columns: ResultColumn[] = [];
  let tag: string | undefined;
  let total = 0;
  const handlers = {
    handleRowDescription({ fields }: { fields: pg.FieldDef[] }) {
      columns = fields.map(({ name }, index) => ({ name, ...types[index] }));
      onColumns?.(columns);
    },
    handleDataRow({ fields }: { fields: TextRow }) {
      if (total++ < mostRows) rows.push(fields);
      onRow?.(fields);
    },
    handleCopyData: ({ chunk }: { chunk: Buffer }) => onCopy?.(Buffer.from(chunk)),
    handleCopyInResponse(connection: pg.Connection & { sendCopyFail(reason: string): void }) {
      connection.sendCopyFail("starchase sends no data; use psql's \\copy");
      connection.sync();
    },
    handleCommandComplete: (message: { text: string }) => (tag = message.text),
  };
  // A pipelined client takes only its own class of query.
  const { Query = pg.Query } = client.constructor as { Query?: typeof pg.Query };
  const send = (resolve: () => void, reject: (error: Error) => void): void => {
    const callback = (error?: Error): void => (error ? reject(error) : resolve());
    const request = { text, values, queryMode: 'extended', callback };
    client.query(Object.assign(new Query(request), handlers));
  };
  const { notes } = await withNotes(client, text, () => new Promise<void>(send));
  return { columns, rows, total, notes, values, tag };
}

const KINDS = new Map<string | null | undefined, ResultColumn['kind']>([
  ...['int2', 'int4', 'int8', 'float4', 'float8', 'numeric'].map((name) => [name, 'number'] as const),
  ['bool', 'boolean'],
  ['json', 'json'],
  ['jsonb', 'json'],
]);

/** How to print each of these type OIDs. Domains and arrays are followed to what they hold. */
async function columnTypes(session: Session, oids: readonly number[]): Promise<Omit<ResultColumn, 'name'>[]> {
  if (oids.length === 0) return [];
  const rows = await session.select(`
    WITH RECURSIVE layers AS (
      SELECT place, oid, 0 AS depth, 0 AS arrays
      FROM pg_catalog.unnest('{${oids.join(',')}}'::pg_catalog.oid[]) WITH ORDINALITY AS asked (oid, place)
      UNION ALL
      SELECT place, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, depth + 1, arrays + (typtype <> 'd')::int
      FROM layers JOIN pg_catalog.pg_type USING (oid)
      WHERE typtype = 'd' OR (typinput = 'pg_catalog.array_in'::pg_catalog.regproc AND typdelim = ',' AND arrays = 0)
    )
    SELECT DISTINCT ON (place) typname, arrays
    FROM layers LEFT JOIN pg_catalog.pg_type USING (oid)
    ORDER BY place, depth DESC`);
  return rows.map(([name, arrays]) => ({ kind: KINDS.get(name) ?? 'text', isArray: arrays !== '0' }));
}
