import type { CaseExpr, CaseWhen, FuncCall, Node, SelectStmt } from '@pgsql/types';
import { boolean, caseOf, nameList, operator, typeCast } from '../parse/build.js';
import { builtinName, fieldsIn, integerIn, isUntypedLiteral, itemsOf } from '../parse/tree.js';

/** What passes need to know of an expression's shape. */

const OPERAND_FIELDS = [
  'arg',
  'args',
  'lexpr',
  'rexpr',
  'expr',
  'result',
  'defresult',
  'elements',
  'testexpr',
];

/** The expressions that a node is applied to. */
export function operandsOf(node: Node): Node[] {
  const fields = (Object.values(node)[0] ?? {}) as Record<string, Node | Node[] | undefined>;
  return OPERAND_FIELDS.flatMap((field) => fields[field] ?? []).flatMap((child) => {
    if ('List' in child) return itemsOf(child);
    // A row is compared field by field, so it is no operand of its own.
    return 'CaseWhen' in child || 'NamedArgExpr' in child || 'RowExpr' in child ? operandsOf(child) : child;
  });
}

/** The fields of a function call, or none if the node is something else. */
export const callIn = (node: Node | undefined): FuncCall => fieldsIn(node, 'FuncCall');

/** A call's arguments as they were written: unlike in `operandsOf`, a row is one. */
export const argumentsOf = (call: Node | undefined): Node[] => callIn(call).args ?? [];

/** The operands of a built-in operator, and its symbol, which is `nullif` for NULLIF and empty for any other node. */
export function operationIn(node: Node | undefined): { symbol: string; lexpr?: Node; rexpr?: Node } {
  const { kind, name, lexpr, rexpr } = fieldsIn(node, 'A_Expr');
  if (kind === 'AEXPR_NULLIF') return { symbol: 'nullif', lexpr, rexpr };
  return kind === 'AEXPR_OP' ? { symbol: builtinName(name) ?? '', lexpr, rexpr } : { symbol: '' };
}

/** A cast's operand, and its type if that is a built-in one without a modifier or brackets. */
export function castIn(node: Node | undefined): { arg?: Node; target: string } {
  const { arg, typeName: { names, typmods, arrayBounds } = {} } = fieldsIn(node, 'TypeCast');
  return { arg, target: (typmods ?? arrayBounds) ? '' : (builtinName(names) ?? '') };
}

/** The built-in type that a node casts to, whatever its modifier and brackets. Empty for any other node. */
export const castName = (node: Node): string => builtinName(fieldsIn(node, 'TypeCast').typeName?.names) ?? '';

export const armsOf = ({ args = [] }: CaseExpr): CaseWhen[] =>
  args.flatMap((arm) => ('CaseWhen' in arm ? arm.CaseWhen : []));

/** NaN unless the node is a number's literal. */
export const numberIn = (node: Node | undefined): number =>
  integerIn(node) ?? Number(fieldsIn(node, 'A_Const').fval?.fval);

export const isNumberLiteral = (node: Node | undefined): boolean =>
  !!(fieldsIn(node, 'A_Const').ival ?? fieldsIn(node, 'A_Const').fval);

/** The x of coalesce(x, 0). */
export function zeroedIn(node: Node): Node | undefined {
  const [value, zero, other] = fieldsIn(node, 'CoalesceExpr').args ?? [];
  return integerIn(zero) === 0 && !other ? value : undefined;
}

/** `a = b`, or `a IS NOT DISTINCT FROM b`. */
export function asEquality(condition: Node): { sides: [Node, Node]; nullsAreEqual: boolean } | undefined {
  const { kind, name, lexpr, rexpr } = fieldsIn(condition, 'A_Expr');
  if (!lexpr || !rexpr || builtinName(name) !== '=' || 'RowExpr' in lexpr) return undefined;
  if (kind !== 'AEXPR_OP' && kind !== 'AEXPR_NOT_DISTINCT') return undefined;
  return { sides: [lexpr, rexpr], nullsAreEqual: kind === 'AEXPR_NOT_DISTINCT' };
}

/** The sides of `a = b`, in both orders. */
export function sidesOfEquality(condition: Node): [Node, Node][] {
  const { symbol, lexpr, rexpr } = operationIn(condition);
  if (symbol !== '=' || !lexpr || !rexpr) return [];
  return [
    [lexpr, rexpr],
    [rexpr, lexpr],
  ];
}

export const notDistinct = (lexpr: Node, rexpr: Node): Node => ({
  A_Expr: { kind: 'AEXPR_NOT_DISTINCT', name: nameList('='), lexpr, rexpr },
});

export const isNull = (arg: Node): Node => ({ NullTest: { arg, nulltesttype: 'IS_NULL' } });

export const isNotNull = (arg: Node): Node => ({ NullTest: { arg, nulltesttype: 'IS_NOT_NULL' } });

export const coalesce = (...args: Node[]): Node => ({ CoalesceExpr: { args } });

export const builtinCall = (name: string, ...args: Node[]): Node => ({
  FuncCall: { funcname: nameList('pg_catalog', name), args },
});

export const textValue = (sval: string): Node => ({ A_Const: { sval: { sval } } });

export const bareColumn = (name: string): Node => ({ ColumnRef: { fields: nameList(name) } });

export const rowOf = (args: Node[]): Node => ({ RowExpr: { args, row_format: 'COERCE_EXPLICIT_CALL' } });

export const scalarSubquery = (query: SelectStmt): Node => ({
  SubLink: { subLinkType: 'EXPR_SUBLINK', subselect: { SelectStmt: query } },
});

/** A literal that leaves a subquery is text. Put in for its name, it could become any type. */
export const typed = (value: Node): Node => (isUntypedLiteral(value) ? typeCast(value, 'text') : value);

/** True, or an error with `message` and `value` in it. SQL can fail only by a cast. */
export const failIf = (condition: Node, message: string, value: Node): Node =>
  caseOf([
    [condition, typeCast(operator('||', textValue(message), value), 'boolean')],
    [boolean(true), boolean(true)],
  ]);

/** Notes on a node another way to compute it, which agrees wherever the node is not NULL. */
export function withEquivalent(node: Node, equivalent: Node): Node {
  const [[kind, fields]] = Object.entries(node) as [[string, object]];
  return { [kind]: { ...fields, equivalent } } as unknown as Node;
}

export function equivalentOf(node: Node): Node | undefined {
  return (Object.values(node)[0] as { equivalent?: Node }).equivalent;
}
