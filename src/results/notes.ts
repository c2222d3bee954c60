import type pg from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import { selectValue } from '../catalog/session.js';
import { mayRaiseNotes, noteInNotice } from '../compiler/index.js';
import type { Notice } from '../connection/session.js';
import { isFailedTransaction } from '../rewriter/failure.js';
import { leadingWords, splitStatements } from '../sql-text/statements.js';

/** Collects the notes that depend on the data, which a rewrite raises as notices while it runs. */

export interface NoteListener {
  /** The notes since the last call. None comes twice. */
  take(): string[];
  /** To be called when the statement has ended, well or not. A second call does nothing. */
  stop(): Promise<void>;
}

/** The proxy puts a note into a notice of its own, and gives this as the routine that raised it. */
export const NOTE_ROUTINE = 'starchase';

const LEVEL = "pg_catalog.current_setting('client_min_messages')";

/** The note in a notice, as Postgres raised it or as our proxy passed it on. */
export function noteIn({ code, message, routine }: Notice): string | undefined {
  return routine === NOTE_ROUTINE ? message : noteInNotice(code, message);
}

/** `run` must send `sql` on `client`. */
export async function withNotes<T>(
  client: pg.ClientBase,
  sql: string,
  run: () => Promise<T>,
): Promise<{ result: T; notes: string[] }> {
  const listener = await listenForNotes(client, sql);
  const result = await run().catch(async (error: unknown) => {
    // On a lost connection, the first error is the one that says why.
    await listener.stop().catch(() => undefined);
    throw error;
  });
  await listener.stop();
  return { result, notes: listener.take() };
}

export async function listenForNotes(client: pg.ClientBase, sql: string): Promise<NoteListener> {
  const restore = await showNotices(client, sql);
  const notes = new Set<string>();
  const onNotice = (notice: Notice): void => {
    const note = noteIn(notice);
    if (note !== undefined) notes.add(note);
  };
  client.on('notice', onNotice);
  let taken = 0;
  let stopping: Promise<unknown> | undefined;
  return {
    take: () => [...notes].slice(taken, (taken = notes.size)),
    async stop() {
      await (stopping ??= Promise.resolve(restore?.()).finally(() => client.off('notice', onNotice)));
    },
  };
}

/**
 * Lowers client_min_messages if it would hide the notes of `sql`, and returns what puts it back.
 * The rewrite cannot do this itself: a call of set_config would cost it its parallel plan.
 */
async function showNotices(
  client: pg.ClientBase,
  sql: string,
): Promise<(() => Promise<unknown>) | undefined> {
  const runsEarlierSql = /^(execute|fetch|move)\b/.test(leadingWords(sql));
  if (!runsEarlierSql && !mayRaiseNotes(sql)) return undefined;
  const session = pgSession(client);
  const level = (): Promise<string> => selectValue(session, `SELECT ${LEVEL}`);
  const before = await level();
  if (before !== 'warning' && before !== 'error') return undefined;

  const set = (value: string, isLocal: boolean): string =>
    `SELECT pg_catalog.set_config('client_min_messages', '${value}', ${isLocal})`;
  await session.select(set('notice', true));
  const isInTransaction = (await level()) === 'notice';
  if (!isInTransaction && !controlsTransactions(sql)) {
    // Behind a transaction pooler, a setting for the session would stay on another client's connection.
    await client.query('BEGIN; SET LOCAL client_min_messages = notice');
    return () => client.query('COMMIT');
  }
  if (!isInTransaction) await session.select(set('notice', false));
  return () =>
    session.select(`${set(before, isInTransaction)} WHERE ${LEVEL} = 'notice'`).catch((error: unknown) => {
      // The caller's rollback will put it back.
      if (!isFailedTransaction(error)) throw error;
    });
}

function controlsTransactions(script: string): boolean {
  const start = /^(begin|start|commit|end|rollback|abort|prepare transaction)\b/;
  return splitStatements(script).some(({ sql }) => start.test(leadingWords(sql)));
}
