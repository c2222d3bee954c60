import type { QueryOptions } from '../../options.js';
import { tableSpellings } from '../../schema/declared.js';
import type { Session } from '../../catalog/session.js';
import type { Config } from '../../config/types.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { rewriteStatement } from '../../rewriter/statement.js';
import type { StatementRewrite } from '../../rewriter/types.js';
import { FIRST_USER_OID } from '../../schema/schema.js';
import { unbounded } from '../../sql-text/marker.js';
import type { WireSession } from '../relay/session.js';
import { spellOutEscapes } from '../sql/escapes.js';
import type { Statement } from '../sql/statement.js';
import { rawText } from '../wire/protocol.js';
import type { CacheEntry, RewriteCache } from './cache.js';
import { RecordingSession } from './recorder.js';
import type { SessionState } from './session-state.js';
import type { Transcoder } from './transcoder.js';

/** One statement, with what is known of its connection. */
export interface RewriteRequest {
  readonly statement: Statement;
  readonly types: readonly number[];
  readonly session: WireSession;
  readonly state: SessionState;
  readonly transcoder: Transcoder;
}

/** Runs the compiler on a statement, and makes a cache entry of the result. */
export async function compile(
  { statement, types, session, state, transcoder }: RewriteRequest,
  wanted: QueryOptions,
  cache: RewriteCache,
): Promise<CacheEntry> {
  const text = spellOutEscapes(statement.text);
  const sql = await transcoder.decode(text);
  const recorder = new RecordingSession(session, state.scope, cache);
  const guard = state.isReadCommitted ? 'names' : 'premises';
  const options = { ...wanted, parameterTypes: types, guard } as const;
  const rewrite = await rewriteStatement(sql, recorder, cache.config, options).catch((error: unknown) => {
    if (!(error instanceof StarchaseError)) throw error;
    // Where our text is not quite the user's, neither are its positions.
    if (text !== statement.text) throw new StarchaseError(error.code, error.message, { hint: error.hint });
    // The server words it in its own grammar and language.
    if (error.code === SqlState.syntax) session.check(rawText(sql), types);
    throw error;
  });
  if (!rewrite.rewritten) {
    const tables = await tablesNamed(sql, rewrite, recorder.catalog);
    const notes = rewrite.notes.filter((note) => !rewrite.configNotes.includes(note));
    // A view can be replaced at any time. A declared table needs no choosing only while its key is unique.
    const mayChange = tables.some(
      ({ name, kind }) => kind === 'v' || (options.answers === 'chosen' && isDeclared(name, cache.config)),
    );
    return {
      notes,
      // A tool that reads only the catalog needs no note that a declared table is missing.
      configNotes: tables.length > 0 ? rewrite.configNotes : [],
      isAlwaysChecked: mayChange || notes.length > 0,
      locks: mayChange ? 'itself' : [],
      ...(await recorder.finish(rewrite)),
    };
  }
  // Postgres cannot parse every statement that we rewrite: one on a star's name, for example.
  const describedItself = recorder.described.some((query) => query.sql === unbounded(sql));
  return {
    sql: await transcoder.encode(rewrite.sql, text),
    notes: rewrite.notes,
    locks: describedItself ? 'itself' : recorder.described,
    ...(await recorder.finish(rewrite)),
  };
}

/** Users' tables and views that the statement may name, with their pg_class.relkind. */
async function tablesNamed(
  sql: string,
  { tableOids }: StatementRewrite,
  session: Session,
): Promise<{ name: string; kind: string }[]> {
  const oids = tableOids.filter((oid) => oid >= FIRST_USER_OID);
  if (oids.length === 0) return [];
  const rows = await session.select(
    `SELECT relname, relkind FROM pg_catalog.pg_class WHERE oid = ANY ('{${oids.join()}}') ORDER BY oid`,
  );
  // Those with a declared key are looked up for every statement, also if it does not name them.
  const lowerCase = sql.toLowerCase();
  return rows
    .map(([name, kind]) => ({ name: name ?? '', kind: kind ?? '' }))
    .filter(({ name }) => lowerCase.includes(name.toLowerCase().split('"')[0] ?? ''));
}

function isDeclared(table: string, { keys }: Config): boolean {
  const keyed = keys.filter(({ columns }) => columns.length > 0);
  return keyed.flatMap((key) => tableSpellings(key.table)).some(({ name }) => name === table);
}
