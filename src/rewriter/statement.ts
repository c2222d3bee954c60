import { askingOnce, type Session } from '../catalog/session.js';
import type { Config } from '../config/types.js';
import { checkOptions } from '../options.js';
import { locatingFaults } from './analysis.js';
import { rewriteBounded } from './bounded.js';
import { rewriteChosen } from './chosen.js';
import { untouched, type RewriteOptions, type StatementRewrite } from './types.js';

/** Rewrites one statement as its names resolve on `connection`, or passes it on. */
export async function rewriteStatement(
  sql: string,
  connection: Session,
  config: Config,
  options: RewriteOptions = {},
): Promise<StatementRewrite> {
  const { answers, bounds } = checkOptions(options);
  if (answers === 'off') return untouched(sql);
  const session = askingOnce(connection);
  if (answers === 'chosen')
    return locatingFaults(sql, () => rewriteChosen(sql, session, config, { ...options, bounds }));
  const presentation = { answers, bounds: bounds === 'none' ? 'both' : bounds };
  return (await rewriteBounded(sql, session, config, { ...options, ...presentation })).rewrite;
}
