import type { CaseExpr, Node } from '@pgsql/types';
import { aggregateIndex, readsAggregate } from '../bind/query.js';
import { refusal, required, type Fault } from '../faults.js';
import { boolean, cast, nullValue, operator } from '../parse/build.js';
import { builtinName, callName, findNode, isUntypedLiteral, locationOf, routineName } from '../parse/tree.js';
import { isCondition, planCondition, type Condition } from './condition.js';
import {
  isMonotoneCast,
  isMonotoneOperator,
  isNumber,
  shareAnOrder,
  type TypeOf,
  type ValueType,
} from './types.js';

/** An expression over aggregates, in the forms for which a range follows from the operands' ranges. */
export type Measure = { readonly type: ValueType } & (
  | { readonly kind: 'constant'; readonly value: Node }
  | { readonly kind: 'aggregate'; readonly index: number }
  | {
      readonly kind: 'arithmetic';
      readonly operator: string;
      readonly left: Measure;
      readonly right: Measure;
    }
  | {
      readonly kind: 'monotone';
      readonly operand: Measure;
      readonly falls: boolean;
      readonly apply: (operand: Node) => Node;
    }
  | {
      readonly kind: 'coalesce' | 'nullif' | 'greatest' | 'least';
      readonly left: Measure;
      readonly right: Measure;
    }
  | { readonly kind: 'case'; readonly branches: readonly Branch[]; readonly otherwise: Measure }
);

export interface Branch {
  readonly condition: Condition;
  readonly result: Measure;
}

const ROUNDINGS = ['round', 'trunc', 'floor', 'ceil', 'ceiling'];

export function planMeasure(node: Node, typeOf: TypeOf): Measure {
  const type = typeOf(node);
  if (!readsAggregate(node)) return { kind: 'constant', value: node, type };
  const index = aggregateIndex(node);
  if (index !== undefined) return { kind: 'aggregate', index, type };

  const merged = (operand: Node): Measure => planOperand(operand, type, node, typeOf);
  const folded = (kind: 'coalesce' | 'greatest' | 'least', operands: readonly Node[] = []): Measure =>
    operands.map(merged).reduceRight((right, left) => ({ kind, left, right, type }));
  const monotone = (operand: Node, apply: (operand: Node) => Node, falls = false): Measure => {
    return { kind: 'monotone', operand: planMeasure(operand, typeOf), apply, falls, type };
  };

  if (isCondition(node)) return planTruth(node, type, typeOf);
  if ('CaseExpr' in node) return planCase(node.CaseExpr, type, merged, typeOf);
  if ('CoalesceExpr' in node) return folded('coalesce', node.CoalesceExpr.args);
  if ('MinMaxExpr' in node)
    return folded(node.MinMaxExpr.op === 'IS_LEAST' ? 'least' : 'greatest', node.MinMaxExpr.args);
  if ('TypeCast' in node) {
    const { arg, typeName } = node.TypeCast;
    const from = typeOf(required(arg));
    const changesNothing = from.name === type.name && !typeName?.typmods;
    if (changesNothing || isMonotoneCast(from, type))
      return monotone(required(arg), (arg) => ({ TypeCast: { arg, typeName } }));
  }
  if ('FuncCall' in node && ROUNDINGS.includes(builtinName(node.FuncCall.funcname) ?? '')) {
    const [operand, ...digits] = node.FuncCall.args ?? [];
    if (operand && isNumber(typeOf(operand)) && !digits.some(readsAggregate)) {
      return monotone(operand, (value) => ({ FuncCall: { ...node.FuncCall, args: [value, ...digits] } }));
    }
  }
  if ('A_Expr' in node && node.A_Expr.rexpr) {
    const { kind, lexpr, rexpr } = node.A_Expr;
    const name = builtinName(node.A_Expr.name) ?? '';
    if (kind === 'AEXPR_NULLIF')
      return { kind: 'nullif', left: merged(required(lexpr)), right: merged(rexpr), type };
    if (kind === 'AEXPR_OP' && !lexpr && (name === '-' || name === '+')) {
      return monotone(rexpr, (rexpr) => ({ A_Expr: { ...node.A_Expr, rexpr } }), name === '-');
    }
    if (kind === 'AEXPR_OP' && lexpr) {
      const asNumber = (operand: Node): Measure =>
        isUntypedLiteral(operand) && isNumber(type) ? merged(operand) : planMeasure(operand, typeOf);
      const [left, right] = [asNumber(lexpr), asNumber(rexpr)];
      if (isMonotoneOperator(name, left.type, right.type))
        return { kind: 'arithmetic', operator: name, left, right, type };
    }
  }
  throw unsupported(node);
}

/** An operand that Postgres compares with, or merges into, a value of type `other`. */
export function planOperand(operand: Node, other: ValueType, parent: Node, typeOf: TypeOf): Measure {
  if (isUntypedLiteral(operand)) return { kind: 'constant', value: cast(operand, other.sql), type: other };
  const measure = planMeasure(operand, typeOf);
  // The range was taken in the aggregate's own order.
  const reorders = findNode(operand, (node) => 'CollateClause' in node) ?? !shareAnOrder(measure.type, other);
  if (reorders)
    throw refusal(
      'an aggregate that is compared in another order than its own',
      locationOf(parent),
      'Cast or collate its argument instead.',
    );
  return measure;
}

function planCase(
  node: CaseExpr,
  type: ValueType,
  merged: (result: Node) => Measure,
  typeOf: TypeOf,
): Measure {
  const branches = (node.args ?? []).flatMap((when) => {
    const { expr, result } = 'CaseWhen' in when ? when.CaseWhen : {};
    if (!expr || !result) return [];
    return {
      condition: planCondition(node.arg ? operator('=', node.arg, expr) : expr, typeOf),
      result: merged(result),
    };
  });
  return { kind: 'case', branches, otherwise: merged(node.defresult ?? nullValue), type };
}

/** A condition as a value: true, false or NULL. */
function planTruth(node: Node, type: ValueType, typeOf: TypeOf): Measure {
  const constant = (value: Node): Measure => ({ kind: 'constant', value, type });
  const branches = [true, false].map((truth) => ({
    condition: planCondition(node, typeOf, truth),
    result: constant(boolean(truth)),
  }));
  return { kind: 'case', branches, otherwise: constant(cast(nullValue, 'boolean')), type };
}

export function unsupported(node: Node): Fault {
  const construct =
    'FuncCall' in node
      ? `${callName(node.FuncCall)} of an aggregate`
      : 'A_Expr' in node
        ? `the operator ${routineName(node.A_Expr.name).name} on this aggregate`
        : 'TypeCast' in node
          ? `a cast of an aggregate to ${routineName(node.TypeCast.typeName?.names).name}`
          : 'this expression over an aggregate';
  return refusal(construct, locationOf(node), 'Select the aggregate itself, and compute with its bounds.');
}
