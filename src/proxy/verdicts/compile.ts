import { spellings } from '../../catalog/declared.js';
import type { Session } from '../../catalog/session.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { rewriteStatement } from '../../rewriter/statement.js';
import type { RewriteOptions, StatementRewrite } from '../../rewriter/types.js';
import type { WireSession } from '../relay/session.js';
import { leadingTokens, spellOutEscapes } from '../sql/lexer.js';
import type { Statement } from '../sql/statement.js';
import { rawText } from '../wire/protocol.js';
import { Evidence, Recorder } from './evidence.js';
import type { Memory, Verdict } from './memory.js';
import type { Stamp } from './stamp.js';
import type { Translator } from './translator.js';

export interface Question {
  readonly statement: Statement;
  readonly options: RewriteOptions;
  readonly session: WireSession;
  readonly stamp: Stamp;
  readonly translator: Translator;
}

/** OIDs from here on belong to what users made. */
const FIRST_USER_OID = 16384;

/** Asks the rewriter, and keeps what it asked in turn. */
export async function compile(question: Question, memory: Memory): Promise<Verdict> {
  const { statement, options, session, stamp, translator } = question;
  const text = spellOutEscapes(statement.text);
  const sql = await translator.decode(text);
  const recorder = new Recorder(session);
  const rewrite = await rewriteStatement(sql, recorder, memory.config, options).catch((error: unknown) => {
    if (!(error instanceof StarchaseError)) throw error;
    // The server words it in its own grammar and language.
    if (error.code === SqlState.syntax) session.check(rawText(sql), options.parameterTypes);
    throw text === statement.text
      ? error
      : new StarchaseError(error.code, error.message, { hint: error.hint });
  });
  const evidence = new Evidence(recorder.answers, stamp.moment);
  if (!rewrite.rewritten) return { evidence, readsView: await mayReadView(sql, rewrite, session) };

  if (isPlainQuery(statement, rewrite, memory)) memory.plainQueries.set(statement.text, true);
  const { notes } = rewrite;
  return { sql: await translator.encode(rewrite.sql, text), notes, evidence, lock: recorder.described };
}

async function mayReadView(sql: string, { tableOids }: StatementRewrite, session: Session): Promise<boolean> {
  const oids = tableOids.filter((oid) => oid >= FIRST_USER_OID);
  if (oids.length === 0) return false;
  const views = await session.select(
    `SELECT relname FROM pg_catalog.pg_class WHERE oid = ANY ('{${oids.join()}}') AND relkind = 'v'`,
  );
  // Views with a declared key are looked up for every statement, also if it does not name them.
  const lowerCase = sql.toLowerCase();
  return views.some(([name]) => lowerCase.includes(name?.toLowerCase().split('"')[0] ?? ''));
}

function isPlainQuery(statement: Statement, { lookedUp }: StatementRewrite, { config }: Memory): boolean {
  const stars = config.stars.flatMap((star) => spellings(star.name));
  const keyword = leadingTokens(statement.text, 1)[0]?.value ?? '';
  return (
    /^(select|with|table|\()$/.test(keyword) && !lookedUp.tables.some(({ name }) => stars.includes(name))
  );
}
