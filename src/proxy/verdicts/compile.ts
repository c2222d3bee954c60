import { spellings } from '../../catalog/declared.js';
import type { Session } from '../../catalog/session.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { rewriteStatement } from '../../rewriter/statement.js';
import type { RewriteOptions, StatementRewrite } from '../../rewriter/types.js';
import type { WireSession } from '../relay/session.js';
import { leadingTokens, spellOutEscapes } from '../sql/lexer.js';
import type { Statement } from '../sql/statement.js';
import { rawText } from '../wire/protocol.js';
import { FIRST_USER_OID } from './evidence.js';
import type { Memory, Verdict } from './memory.js';
import { Pace } from './pace.js';
import { Recorder } from './recorder.js';
import type { Stamp } from './stamp.js';
import type { Translator } from './translator.js';

export interface Question {
  readonly statement: Statement;
  readonly options: RewriteOptions;
  readonly session: WireSession;
  readonly stamp: Stamp;
  /** The stamp's, with the database. */
  readonly scope: string;
  readonly translator: Translator;
}

/** Asks the rewriter, and keeps what it asked in turn. */
export async function compile(question: Question, memory: Memory): Promise<Verdict> {
  const { statement, options, session, stamp, scope, translator } = question;
  const text = spellOutEscapes(statement.text);
  const sql = await translator.decode(text);
  const recorder = new Recorder(session, stamp, scope, memory);
  const guard = stamp.isReadCommitted ? 'names' : 'premises';
  const rewrite = await rewriteStatement(sql, recorder, memory.config, { ...options, guard }).catch(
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
    // That a declared table is missing is no news to a tool that reads only the catalog.
    const notes = kinds.length > 0 ? rewrite.notes : [];
    return { readsView: kinds.includes('v'), notes, ...(await recorder.finish(rewrite)) };
  }
  const isQuery = /^(select|with|table|\()$/.test(leadingTokens(text, 1)[0]?.value ?? '');
  if (isQuery && !namesStar(rewrite, memory)) memory.plainQueries.set(statement.text, true);
  return {
    sql: await translator.encode(rewrite.sql, text),
    notes: rewrite.notes,
    lock: recorder.described,
    pace: isQuery && !rewrite.hasUsersCode && !/\binto\b/i.test(text) ? new Pace() : undefined,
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

function namesStar({ lookedUp }: StatementRewrite, { config }: Memory): boolean {
  const stars = config.stars.flatMap((star) => spellings(star.name));
  return lookedUp.tables.some(({ name }) => stars.includes(name));
}
