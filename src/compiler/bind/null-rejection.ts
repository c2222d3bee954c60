import type { Node } from '@pgsql/types';
import { valueTested } from '../parse/build.js';
import { builtinName } from '../parse/tree.js';
import { asCell } from './cells.js';
import type { Occurrence } from './query.js';

const COMPARISONS = ['=', '<>', '<', '<=', '>', '>='];

/** True only if a condition cannot hold when all of a table's columns are NULL. */
export function rejectsNullsOf(condition: Node, occurrence: Occurrence): boolean {
  const isNull = (node: Node | undefined): boolean =>
    node && 'TypeCast' in node ? isNull(node.TypeCast.arg) : asCell(node, [occurrence]) !== undefined;
  const rejects = (node: Node): boolean => rejectsNullsOf(node, occurrence);

  if ('BoolExpr' in condition) {
    const { boolop, args = [] } = condition.BoolExpr;
    if (boolop === 'NOT_EXPR') return isNull(args[0]);
    return boolop === 'AND_EXPR' ? args.some(rejects) : args.every(rejects);
  }
  if ('NullTest' in condition) {
    return condition.NullTest.nulltesttype === 'IS_NOT_NULL' && isNull(condition.NullTest.arg);
  }
  if (!('A_Expr' in condition)) return isNull(condition);
  const { kind = 'AEXPR_OP', name, lexpr, rexpr } = condition.A_Expr;
  const compares = COMPARISONS.includes(builtinName(name) ?? '');
  if (kind === 'AEXPR_OP') return compares && (isNull(lexpr) || isNull(rexpr));
  if (kind === 'AEXPR_OP_ANY') return compares && isNull(lexpr);
  if (kind === 'AEXPR_DISTINCT') return isNull(valueTested(condition));
  return /^AEXPR_(IN|I?LIKE|SIMILAR|(NOT_)?BETWEEN)/.test(kind) && isNull(lexpr);
}
