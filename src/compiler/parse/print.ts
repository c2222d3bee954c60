import type { FuncCall, Node } from '@pgsql/types';
import { Deparser } from 'pgsql-deparser';
import { required } from '../../errors.js';
import { ident, literal } from '../../sql-text/quote.js';
import { refusal } from '../faults.js';
import { parseExpression } from './build.js';
import { checkExtent } from './limits.js';
import { printJsonFunction } from './print-json.js';
import { builtinName, fingerprint, locationOf, strings } from './tree.js';

type Context = Parameters<Deparser['visit']>[1];

export const NEEDS_PARENTHESES = ['A_Expr', 'NullTest', 'BooleanTest', 'CollateClause', 'JsonIsPredicate'];

/** The deparser, mended where it drops parentheses or changes a spelling that matters. */
class Printer extends Deparser {
  override visit(node: Node, context?: Context): string {
    const print = (child: Node | undefined): string => this.visit(required(child), context);
    if ('ColumnRef' in node) {
      const parts = node.ColumnRef.fields ?? [];
      return parts.map((part) => ('String' in part ? ident(part.String.sval ?? '') : '*')).join('.');
    }
    if ('A_Const' in node) {
      const { sval, ival, fval } = node.A_Const;
      if (sval) return literal(sval.sval ?? '');
      const number = ival ? String(ival.ival ?? 0) : fval?.fval;
      if (number) return number.startsWith('-') ? `(${number})` : number;
    }
    if ('BoolExpr' in node) {
      const { boolop, args = [] } = node.BoolExpr;
      if (boolop === 'NOT_EXPR') return `(NOT ${print(args[0])})`;
      return `(${args.map(print).join(boolop === 'AND_EXPR' ? ' AND ' : ' OR ')})`;
    }
    if ('A_Expr' in node && node.A_Expr.kind === 'AEXPR_OP' && node.A_Expr.name?.length === 1) {
      const { lexpr, name, rexpr } = node.A_Expr;
      return `(${lexpr ? `${print(lexpr)} ` : ''}${strings(name).join('')} ${print(rexpr)})`;
    }
    if ('A_Indirection' in node) {
      const { arg, indirection = [] } = node.A_Indirection;
      const step = (part: Node): string =>
        'A_Indices' in part ? print(part) : `.${print({ ColumnRef: { fields: [part] } })}`;
      return `(${print(arg)})${indirection.map(step).join('')}`;
    }
    if ('JsonFuncExpr' in node) return printJsonFunction(node.JsonFuncExpr, print);
    if ('SubLink' in node && node.SubLink.testexpr) return `(${super.visit(node, context)})`;
    if ('FuncCall' in node && isRespelled(node.FuncCall)) {
      const { funcname, args = [] } = node.FuncCall;
      return `${strings(funcname).join('.')}(${args.map(print).join(', ')})`;
    }
    const sql = super.visit(node, context);
    return NEEDS_PARENTHESES.some((kind) => kind in node) ? `(${sql})` : sql;
  }
}

/** Calls that the deparser would turn into special syntax, losing a field's case or an operand's edges. */
function isRespelled({ funcname }: FuncCall): boolean {
  return funcname?.length === 2 && ['extract', 'timezone', 'overlaps'].includes(builtinName(funcname) ?? '');
}

/**
 * An expression as one line of SQL that can stand as an operand. What is printed is parsed again and
 * compared, so that a fault in the deparser gives a refusal, never another meaning.
 */
export function print(expression: Node): string {
  checkExtent(expression);
  const sql = printFaithfully(expression);
  if (sql === undefined) {
    throw refusal(
      'this expression, since it cannot reprint it faithfully',
      locationOf(expression),
      'Write it another way, or put it in a function.',
    );
  }
  return sql;
}

function printFaithfully(expression: Node): string | undefined {
  try {
    const sql = new Printer(expression, { pretty: false }).deparseQuery();
    if ('ColumnRef' in expression) return sql;
    const same = fingerprint(parseExpression(sql)) === fingerprint(expression);
    return same && !sql.includes('\n') ? sql : undefined;
  } catch {
    return undefined;
  }
}
