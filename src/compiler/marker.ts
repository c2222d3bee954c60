import type { SelectStmt } from '@pgsql/types';
import { findNode } from './parse/tree.js';

/** Stands in the first CTE of every rewrite. Unlike a comment, it survives in a view's definition. */
export const MARKER = 'rewritten by starchase';

/** Names a table's chosen rows. A CTE would keep Postgres from merging them into the query around. */
export const CHOSEN_ALIAS = 'starchase_chosen';

export function isRewritten(select: SelectStmt): boolean {
  // A UNION or a join that was added to a rewrite is not part of it.
  const [from, other] = select.fromClause ?? [];
  // In a view's definition, Postgres numbers the aliases that repeat.
  const alias = from && 'RangeSubselect' in from ? from.RangeSubselect.alias?.aliasname : undefined;
  if (!other && alias?.replace(/_\d+$/, '') === CHOSEN_ALIAS) return true;
  if (select.larg ?? other ?? (from && !('RangeVar' in from))) return false;
  const [first] = select.withClause?.ctes ?? [];
  if (!first || !('CommonTableExpr' in first) || first.CommonTableExpr.ctename !== 'starchase') return false;
  return findNode(first, (node) => 'A_Const' in node && node.A_Const.sval?.sval === MARKER) !== undefined;
}

/** For our own SQL, which must see the raw rows even if the connection runs through our proxy. It keeps positions. */
export const unbounded = (sql: string): string => `${sql}\n/* starchase: answers=off */`;
