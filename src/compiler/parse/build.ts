import type { Node, ResTarget, SelectStmt } from '@pgsql/types';
import { parseSync } from 'libpg-query';
import { required } from '../../errors.js';
import { connectedBy, fieldsIn, isNullLiteral, selectIn, targetsOf } from './tree.js';

/** Constructors for the nodes that the compiler adds to users' expressions, shaped as the parser shapes them. */

export const nameList = (...parts: string[]): Node[] => parts.map((sval) => ({ String: { sval } }));

export const columnRef = (table: string, column: string, location?: number): Node => ({
  ColumnRef: { fields: nameList(table, column), location },
});

export const integer = (value: number): Node => ({ A_Const: { ival: value === 0 ? {} : { ival: value } } });

export const boolean = (value: boolean): Node => ({ A_Const: { boolval: value ? { boolval: true } : {} } });

export const nullValue: Node = { A_Const: { isnull: true } };

export const operator = (name: string, lexpr: Node, rexpr: Node, location?: number): Node => ({
  A_Expr: { kind: 'AEXPR_OP', name: nameList(name), lexpr, rexpr, location },
});

/** Unlike IS NOT NULL, this does not look inside a composite value. */
export const valueTest = (lexpr: Node): Node => ({
  A_Expr: { kind: 'AEXPR_DISTINCT', name: nameList('='), lexpr, rexpr: nullValue },
});

/** The inverse of `valueTest`. */
export function valueTested(condition: Node): Node | undefined {
  const { kind, lexpr, rexpr } = fieldsIn(condition, 'A_Expr');
  return kind === 'AEXPR_DISTINCT' && isNullLiteral(rexpr) ? lexpr : undefined;
}

export const negation = (condition: Node): Node => ({ BoolExpr: { boolop: 'NOT_EXPR', args: [condition] } });

function connective(boolop: 'AND_EXPR' | 'OR_EXPR', conditions: readonly Node[]): Node {
  const args = conditions.flatMap((node) => connectedBy(boolop, node) ?? node);
  return args.length > 1 ? { BoolExpr: { boolop, args } } : (args[0] ?? boolean(boolop === 'AND_EXPR'));
}

export const allOf = (conditions: readonly Node[]): Node => connective('AND_EXPR', conditions);

export const anyOf = (conditions: readonly Node[]): Node => connective('OR_EXPR', conditions);

export const isTrue = (arg: Node): Node => ({ BooleanTest: { arg, booltesttype: 'IS_TRUE' } });

export const caseOf = (branches: readonly (readonly [Node, Node])[], defresult?: Node): Node => ({
  CaseExpr: { args: branches.map(([expr, result]) => ({ CaseWhen: { expr, result } })), defresult },
});

/** `value` where `condition` holds, and NULL elsewhere. */
export const onlyWhen = (condition: Node, value: Node): Node => caseOf([[condition, value]]);

/** The inverse of `onlyWhen`. */
export function maskIn(node: Node | undefined): { condition: Node; value: Node } | undefined {
  const { arg, args: [branch, other] = [], defresult } = fieldsIn(node, 'CaseExpr');
  const { expr, result } = fieldsIn(branch, 'CaseWhen');
  return expr && result && !(arg ?? other ?? defresult) ? { condition: expr, value: result } : undefined;
}

export function parseExpression(sql: string): Node {
  const select = required(selectIn(parseSync(`SELECT ${sql}`).stmts?.[0]?.stmt));
  return required(targetsOf(select)[0]?.val);
}

/** `type` is SQL from the catalog or from the compiler, never from a user. */
export function typeCast(arg: Node, type: string): Node {
  const { typeName } = fieldsIn(parseExpression(`NULL::${type}`), 'TypeCast');
  return { TypeCast: { arg, typeName: { ...typeName, location: -1 } } };
}

/** `symbol` is SQL from the catalog: an operator, or OPERATOR(schema.name). */
export function comparison(symbol: string, lexpr: Node, rexpr: Node): Node {
  const { name } = fieldsIn(parseExpression(`NULL ${symbol} NULL`), 'A_Expr');
  return { A_Expr: { kind: 'AEXPR_OP', name, lexpr, rexpr } };
}

export function selectAllFrom(item: Node): SelectStmt {
  return { ...selectOf([{ val: { ColumnRef: { fields: [{ A_Star: {} }] } } }]), fromClause: [item] };
}

/** A SELECT without a FROM. */
export function selectOf(targets: readonly ResTarget[]): SelectStmt {
  const targetList = targets.map((ResTarget) => ({ ResTarget }));
  return { targetList, limitOption: 'LIMIT_OPTION_DEFAULT', op: 'SETOP_NONE' };
}
