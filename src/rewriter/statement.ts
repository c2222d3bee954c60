import { askingOnce, type Session } from '../catalog/session.js';
import type { Config } from '../config/types.js';
import { checkOptions } from '../options.js';
import { locatingFaults } from './analysis.js';
import { rewriteBounded } from './bounded.js';
import { rewriteChosen } from './chosen.js';
import { untouched, type RewriteOptions, type StatementRewrite } from './types.js';

/** Rewrites one statement as its names resolve on `session`, or passes it on. */
export async function rewriteStatement(
  sql: string,
  session: Session,
  config: Config,
  options: RewriteOptions = {},
): Promise<StatementRewrite> {
  const { answers, bounds } = checkOptions(options);
  if (answers === 'off') return untouched(sql);
  if (answers === 'chosen') {
    const rewrite = await locatingFaults(sql, () =>
      rewriteChosen(sql, askingOnce(session), config, { ...options, bounds }),
    );
    return rewrite ?? untouched(sql);
  }
  const presentation = { answers, bounds: bounds === 'none' ? 'both' : bounds };
  return (await rewriteBounded(sql, session, config, { ...options, ...presentation })).rewrite;
}
