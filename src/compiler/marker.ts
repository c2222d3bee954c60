import type { SelectStmt } from '@pgsql/types';
import { findNode } from './parse/tree.js';

/** Stands in the first CTE of every rewrite. Unlike a comment, it survives in a view's definition. */
export const MARKER = 'rewritten by starchase';

export function isRewritten(select: SelectStmt): boolean {
  const [first] = select.withClause?.ctes ?? [];
  if (!first || !('CommonTableExpr' in first) || first.CommonTableExpr.ctename !== 'starchase') return false;
  return findNode(first, (node) => 'A_Const' in node && node.A_Const.sval?.sval === MARKER) !== undefined;
}
