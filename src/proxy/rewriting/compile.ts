import { spellings } from '../../catalog/declared.js';
import type { Session } from '../../catalog/session.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { rewriteStatement } from '../../rewriter/statement.js';
import type { RewriteOptions, StatementRewrite } from '../../rewriter/types.js';
import type { WireSession } from '../relay/session.js';
import { leadingTokens, spellOutEscapes } from '../sql/lexer.js';
import type { Statement } from '../sql/statement.js';
import { rawText } from '../wire/protocol.js';
import type { CacheEntry, RewriteCache } from './cache.js';
import { RecordingSession } from './recorder.js';
import type { SessionState } from './session-state.js';
import { FIRST_USER_OID } from './snapshot.js';
import type { Transcoder } from './transcoder.js';

export interface CompileRequest {
  readonly statement: Statement;
  readonly options: RewriteOptions;
  readonly session: WireSession;
  readonly state: SessionState;
  /** The state's, with the database. */
  readonly scope: string;
  readonly transcoder: Transcoder;
}

/** Runs the compiler on a statement, and makes a cache entry of the result. */
export async function compile(request: CompileRequest, cache: RewriteCache): Promise<CacheEntry> {
  const { statement, options, session, state, scope, transcoder } = request;
  const text = spellOutEscapes(statement.text);
  const sql = await transcoder.decode(text);
  const recorder = new RecordingSession(session, scope, cache);
  const guard = state.isReadCommitted ? 'names' : 'premises';
  const rewrite = await rewriteStatement(sql, recorder, cache.config, { ...options, guard }).catch(
    (error: unknown) => {
      if (!(error instanceof StarchaseError)) throw error;
      // Where our text is not quite the user's, neither are its positions.
      if (text !== statement.text) throw new StarchaseError(error.code, error.message, { hint: error.hint });
      // The server words it in its own grammar and language.
      if (error.code === SqlState.syntax) session.check(rawText(sql), options.parameterTypes);
      throw error;
    },
  );
  if (!rewrite.rewritten) {
    const kinds = await kindsNamed(sql, rewrite, recorder);
    // A tool that reads only the catalog needs no note that a declared table is missing.
    const notes = kinds.length > 0 ? rewrite.notes : [];
    return { readsView: kinds.includes('v'), notes, ...(await recorder.finish(rewrite)) };
  }
  const isQuery = /^(select|with|table|\()$/.test(leadingTokens(text, 1)[0]?.value ?? '');
  const canLockItself = isQuery && text === statement.text && !namesStar(rewrite, cache);
  return {
    sql: await transcoder.encode(rewrite.sql, text),
    notes: rewrite.notes,
    lock: canLockItself ? { sql, types: options.parameterTypes, isOriginal: true } : recorder.described,
    ...(await recorder.finish(rewrite)),
  };
}

/** The pg_class.relkind of users' tables and views that the statement may name. */
async function kindsNamed(
  sql: string,
  { tableOids }: StatementRewrite,
  session: Session,
): Promise<unknown[]> {
  const oids = tableOids.filter((oid) => oid >= FIRST_USER_OID);
  if (oids.length === 0) return [];
  const rows = await session.select(
    `SELECT relname, relkind FROM pg_catalog.pg_class WHERE oid = ANY ('{${oids.join()}}') ORDER BY oid`,
  );
  // Those with a declared key are looked up for every statement, also if it does not name them.
  const lowerCase = sql.toLowerCase();
  return rows
    .filter(([name]) => lowerCase.includes(name?.toLowerCase().split('"')[0] ?? ''))
    .map((row) => row[1]);
}

function namesStar({ lookedUp }: StatementRewrite, { config }: RewriteCache): boolean {
  const stars = config.stars.flatMap((star) => spellings(star.name));
  return lookedUp.tables.some(({ name }) => stars.includes(name));
}
