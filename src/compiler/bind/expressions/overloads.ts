import type { Node } from '@pgsql/types';
import {
  FIRST_USER_OID,
  type ExpressionType,
  type Overload,
  type QualifiedName,
} from '../../../schema/schema.js';
import { refusal } from '../../faults.js';
import { readsRange } from '../../ir/attributes.js';
import { armsOf } from '../../ir/expressions.js';
import { callsOf, operatorsOf } from '../../parse/mentions.js';
import {
  asOverloaded,
  findNode,
  isUntypedLiteral,
  itemsOf,
  locationOf,
  routineName,
} from '../../parse/tree.js';
import type { Context } from '../context.js';
import { isDetached, sampleOf } from './detached.js';
import { requireRepeatable } from './repeatable.js';

/**
 * What we know of `sum`, `round` or `+` holds of the built-in ones only. Where a user or an extension has added
 * an overload, the operands' types decide which one Postgres calls, and a call of theirs loses its built-in name.
 */

/**
 * Undefined if it may be of any type, as a quoted literal is. An operand that cannot be typed here is taken to be of
 * some built-in type, since we have no rules for the others.
 */
type Operand = ExpressionType | 'built-in' | undefined;

interface Call {
  readonly name: QualifiedName;
  readonly operands: readonly (Node | undefined)[];
}

function callsIn(node: Node): Call[] {
  if ('FuncCall' in node) {
    const { funcname, args = [] } = node.FuncCall;
    // Named arguments may come in any order.
    const isNamed = args.some((argument) => 'NamedArgExpr' in argument);
    return [
      { name: routineName(funcname), operands: args.map((argument) => (isNamed ? undefined : argument)) },
    ];
  }
  if ('CaseExpr' in node && node.CaseExpr.arg) {
    const { arg } = node.CaseExpr;
    return armsOf(node.CaseExpr).map(({ expr }) => ({ name: { name: '=' }, operands: [arg, expr] }));
  }
  if (!('A_Expr' in node)) return [];
  const { kind, lexpr, rexpr } = node.A_Expr;
  const rights =
    rexpr && 'List' in rexpr ? itemsOf(rexpr) : [kind?.startsWith('AEXPR_OP_') ? undefined : rexpr];
  return operatorsOf(node.A_Expr).flatMap((name) =>
    rights.map((right) => ({ name, operands: lexpr ? [lexpr, right] : [right] })),
  );
}

function rivalsOf(name: QualifiedName, { references }: Context): Overload[] {
  const overloads = references.schema.routine(name)?.overloads ?? [];
  return overloads.filter(({ builtIn, followsOrder }) => builtIn.length > 0 && !followsOrder);
}

/** Whether this very node calls a built-in name that has other overloads too. */
export function isOverloaded(node: Node, context: Context): boolean {
  if (!('FuncCall' in node || 'A_Expr' in node || 'CaseExpr' in node)) return false;
  return callsOf(node)?.routines?.some((name) => rivalsOf(name, context).length > 0) ?? false;
}

/** The overloads by users that a call may resolve to, in place of a built-in one. */
function overloadsCalled(call: Call, isOperator: boolean, context: Context): Overload[] {
  const rivals = rivalsOf(call.name, context);
  if (rivals.length === 0) return [];
  const expressions = call.operands.map((operand) =>
    operand && !isUntypedLiteral(operand) ? sampleOf(operand, context) : undefined,
  );
  const typed = expressions.filter((node): node is Node => !!node && isDetached(node, context.references));
  const isBuiltIn = context.references.schema.assume(typed, (types) => {
    const operands = expressions.map((node): Operand => node && (types[typed.indexOf(node)] ?? 'built-in'));
    // Postgres first tries a quoted literal as the type of an operator's other operand.
    const tried = operands.map(
      (type, place) => type ?? (isOperator && call.operands[place] ? operands[1 - place] : type),
    );
    return !rivals.some((rival) => accepts(rival, operands) && !losesToBuiltIn(rival, tried));
  });
  return isBuiltIn ? [] : rivals;
}

function accepts({ parameters, optional, variadic }: Overload, operands: readonly Operand[]): boolean {
  if (operands.length < parameters.length - optional) return false;
  return operands.every((type, place) => {
    const parameter = parameters[place] ?? (variadic ? parameters.at(-1) : undefined);
    if (!parameter || !type) return parameter !== undefined;
    const { baseOid, castFrom, category } = parameter;
    if (type === 'built-in') return [baseOid, ...castFrom].some((oid) => oid < FIRST_USER_OID);
    // Pseudo-types take anything, and arrays and rows convert by their parts.
    const isLoose = category === 'P' || (category === 'C' && type.category === 'P');
    const isAlike = category === type.category && (category === 'A' || category === 'C');
    return baseOid === type.baseOid || castFrom.includes(type.baseOid) || isLoose || isAlike;
  });
}

/** A built-in overload that takes just these types wins, unless the rival takes them as they are, and comes first. */
function losesToBuiltIn(
  { parameters, builtIn, hidesBuiltIn }: Overload,
  operands: readonly Operand[],
): boolean {
  const known = operands.map((type) => (type === 'built-in' ? undefined : type));
  const bases = known.map((type) => type?.baseOid).join();
  if (hidesBuiltIn || !builtIn.some((types) => types.join() === bases)) return false;
  return !known.some((type, place) => type?.oid !== type?.baseOid && parameters[place]?.oid === type?.oid);
}

/** A bound call, marked if it is of a user's overload, so that no rule takes it for the built-in one. */
export function withOverloads(node: Node, context: Context): Node {
  const calls = callsIn(node);
  const overloads = calls.flatMap((call) => overloadsCalled(call, !('FuncCall' in node), context));
  const isDoubtful = ({ name }: Call): boolean =>
    rivalsOf(name, context).length === 0 || !!context.references.schema.routine(name)?.volatileBuiltIn;
  if (overloads.length > 0 || calls.some(isDoubtful)) requireRepeatable(node, context);
  if (overloads.length === 0) return node;
  const strict = overloads.every((overload) => overload.strict);
  if ('FuncCall' in node)
    return { FuncCall: { ...node.FuncCall, funcname: asOverloaded(node.FuncCall.funcname, strict) } };
  if ('A_Expr' in node && /^AEXPR_(OP|I?LIKE|SIMILAR)/.test(node.A_Expr.kind ?? '')) {
    return { A_Expr: { ...node.A_Expr, name: asOverloaded(node.A_Expr.name, strict) } };
  }
  // IN, BETWEEN and their kin have no name to mark. Between plain values, only their NULLs matter to us.
  if (strict && !readsRange(node) && !findNode(node, (part) => context.classifier.isAggregate(part)))
    return node;
  throw refusal(
    "a comparison by a user's own operator here",
    locationOf(node),
    'Write it with the operator itself.',
  );
}
