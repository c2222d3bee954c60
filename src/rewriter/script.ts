import type { ClientBase } from 'pg';
import { pgSession } from '../catalog/pg-session.js';
import type { Session } from '../catalog/session.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { QueryOptions } from '../options.js';
import { leadingWords, splitStatements } from '../sql-text/statements.js';
import { rewriteStatement } from './statement.js';
import type { Rewrite, RewriteOptions } from './types.js';

/** How statements start after which a name may mean something else. `'` stands for anything quoted. */
const REBINDING = [
  /^set (session |local )?(search_path|schema|role|(session )?authorization|')/,
  /^(reset (search_path|role|all|session)|discard)/,
  /^select (pg_catalog \. )?set_config/,
  /^(alter|drop) (table|view|materialized|index|schema|function)/,
  /^create (or replace|temp|local|global)/,
  /^(do|call)\b/,
];

/**
 * Rewrites each statement of a script in its place, before any has run. So a query that comes after a
 * change of what its names mean is refused.
 */
export async function rewriteScript(
  script: string,
  session: Session,
  config: Config,
  options: RewriteOptions = {},
): Promise<Rewrite> {
  const notes = new Set<string>();
  let [sql, done] = ['', 0];
  let [rewritten, rebound, created] = [false, false, false];
  for (const statement of splitStatements(script)) {
    const rewrite = await locatedIn(script, statement.offset, async () => {
      const result = await rewriteStatement(statement.sql, session, config, options).catch(
        (error: unknown) => {
          const isUnknown = error instanceof StarchaseError && error.code === SqlState.unknownTable;
          throw isUnknown && (rebound || created) ? afterRebinding(statement.sql) : error;
        },
      );
      if (rebound && result.aggregates) throw afterRebinding(statement.sql);
      return result;
    });
    const leading = rewrite.rewritten ? (/^\s*/.exec(statement.sql)?.[0] ?? '') : '';
    sql +=
      script.slice(done, statement.offset) +
      (done > 0 ? leading : '') +
      (rewrite.rewritten ? rewrite.sql.trimStart() : rewrite.sql);
    done = statement.offset + statement.sql.length;
    rewritten ||= rewrite.rewritten;
    const words = leadingWords(statement.sql);
    rebound ||= REBINDING.some((start) => start.test(words));
    created ||= words.startsWith('create ');
    for (const note of rewrite.notes) notes.add(note);
  }
  return { sql: sql + script.slice(done), rewritten, notes: [...notes] };
}

/** For SQL that `client` runs at once. */
export function rewriteToRun(
  client: ClientBase,
  config: Config,
  sql: string,
  options: QueryOptions,
): Promise<Rewrite> {
  return rewriteScript(sql, pgSession(client), config, { ...options, guard: 'premises' });
}

function afterRebinding(sql: string): StarchaseError {
  return new StarchaseError(
    SqlState.refused,
    'starchase cannot bound a query whose names an earlier statement may change',
    {
      position: sql.search(/\S/) + 1,
      hint: 'Run the earlier statements first, or use the query command or the proxy, which go one statement at a time.',
    },
  );
}

/** Moves an error's position from a statement to the script around it. */
export async function locatedIn<T>(script: string, offset: number, rewrite: () => Promise<T>): Promise<T> {
  try {
    return await rewrite();
  } catch (error) {
    if (!(error instanceof StarchaseError) || error.position === undefined || offset === 0) throw error;
    const { code, message, hint, cause } = error;
    throw new StarchaseError(code, message, {
      hint,
      cause,
      position: [...script.slice(0, offset)].length + error.position,
    });
  }
}
