import type { Node } from '@pgsql/types';
import type { Occurrence } from '../../ir/block.js';
import { asCell } from '../../ir/cells.js';
import { armsOf, operationIn } from '../../ir/expressions.js';
import { maskIn, valueTested } from '../../parse/build.js';
import { builtinName, conjunctsOf, fieldsIn, isNullLiteral, overloadIn } from '../../parse/tree.js';

/** What follows when all the columns of some tables are NULL. False only means that it is not known. */

const COMPARISONS = ['=', '<>', '<', '<=', '>', '>='];
const STRICT_OPERATORS = [...COMPARISONS, '+', '-', '*', '/', '%'];
const STRICT_FUNCTIONS = ['abs', 'round', 'lower', 'upper', 'date_trunc', 'date_part', 'extract'];

const isStrict = (name: readonly Node[] | undefined, builtIn: readonly string[]): boolean =>
  overloadIn(name)?.strict ?? builtIn.includes(builtinName(name) ?? '');

/** Whether the expression is then NULL. */
export function isNullWithout(node: Node | undefined, absent: readonly Occurrence[]): boolean {
  const isNull = (operand: Node | undefined): boolean => isNullWithout(operand, absent);
  if (!node || isNullLiteral(node)) return false;
  if ('TypeCast' in node) return isNull(node.TypeCast.arg);
  if ('BoolExpr' in node) return node.BoolExpr.args?.every(isNull) ?? false;
  if ('FuncCall' in node) {
    const { funcname, args = [] } = node.FuncCall;
    return isStrict(funcname, STRICT_FUNCTIONS) && args.some(isNull);
  }
  if ('CaseExpr' in node) {
    const { arg, defresult } = node.CaseExpr;
    const givesNull = (result: Node | undefined): boolean =>
      !result || isNullLiteral(result) || isNull(result);
    const branches = armsOf(node.CaseExpr);
    const isNeverTaken = (condition: Node | undefined): boolean =>
      arg ? isNull(arg) : !!condition && rejectsNullsOf(condition, absent);
    return (
      givesNull(defresult) && branches.every(({ expr, result }) => givesNull(result) || isNeverTaken(expr))
    );
  }
  if (!('A_Expr' in node)) return asCell(node, absent) !== undefined;
  const { kind = 'AEXPR_OP', name, lexpr, rexpr } = node.A_Expr;
  if (kind === 'AEXPR_OP') return isStrict(name, STRICT_OPERATORS) && [lexpr, rexpr].some(isNull);
  if (overloadIn(name)?.strict === false) return false;
  return /^AEXPR_(IN|NULLIF|I?LIKE|SIMILAR|(NOT_)?BETWEEN)/.test(kind) && isNull(lexpr);
}

/** Whether the condition then cannot hold. */
export function rejectsNullsOf(condition: Node, absent: readonly Occurrence[]): boolean {
  const isNull = (operand: Node | undefined): boolean => isNullWithout(operand, absent);
  const rejects = (operand: Node): boolean => rejectsNullsOf(operand, absent);
  if ('BoolExpr' in condition && condition.BoolExpr.boolop !== 'NOT_EXPR') {
    const { boolop, args = [] } = condition.BoolExpr;
    return boolop === 'AND_EXPR' ? args.some(rejects) : args.every(rejects);
  }
  const { nulltesttype, arg } = fieldsIn(condition, 'NullTest');
  if (arg) return nulltesttype === 'IS_NOT_NULL' && isNull(arg);
  const { kind, name, lexpr } = fieldsIn(condition, 'A_Expr');
  if (kind === 'AEXPR_OP_ANY') return isStrict(name, COMPARISONS) && isNull(lexpr);
  return isNull(valueTested(condition) ?? condition);
}

/** A comparison with a column that an outer join may have masked holds only where the join has matched. */
export function unmasked(conjunct: Node, occurrences: readonly Occurrence[]): Node[] {
  if (!('A_Expr' in conjunct) || !COMPARISONS.includes(operationIn(conjunct).symbol)) return [conjunct];
  const comparison = conjunct.A_Expr;
  for (const side of ['lexpr', 'rexpr'] as const) {
    const mask = maskIn(comparison[side]);
    // Anything but a column may need the CASE to keep it from failing.
    if (!mask || !asCell(mask.value, occurrences)) continue;
    const parts = [...conjunctsOf(mask.condition), { A_Expr: { ...comparison, [side]: mask.value } }];
    return parts.flatMap((part) => unmasked(part, occurrences));
  }
  return [conjunct];
}
