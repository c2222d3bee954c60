import type { A_Expr, CaseExpr, Node } from '@pgsql/types';
import { aggregateIndex, readsAggregate } from '../ir/block.js';
import { refusal, required, type Fault } from '../faults.js';
import { boolean, cast, nullValue, operator } from '../parse/build.js';
import { builtinName, callName, findNode, isUntypedLiteral, locationOf, routineName } from '../parse/tree.js';
import { isCondition, planCondition, type Condition } from './condition.js';
import {
  isMonotoneCall,
  isMonotoneCast,
  isMonotoneOperator,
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
    const isText = [from, type].every(({ name }) => name === 'text' || name === 'varchar');
    const changesNothing = (from.name === type.name || isText) && !typeName?.typmods;
    if (changesNothing || isMonotoneCast(from, type))
      return monotone(required(arg), (arg) => ({ TypeCast: { arg, typeName } }));
  }
  if ('FuncCall' in node) {
    const { funcname, args = [] } = node.FuncCall;
    const [operand, other] = args.filter(readsAggregate);
    const place = operand && !other ? args.indexOf(operand) : -1;
    if (operand && isMonotoneCall(builtinName(funcname) ?? '', args, place, typeOf(operand))) {
      return monotone(operand, (value) => ({
        FuncCall: { ...node.FuncCall, args: args.with(place, value) },
      }));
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
      // Postgres first tries a quoted literal as the type of the other operand.
      const beside = (operand: Node, other: Node): Measure =>
        isUntypedLiteral(operand)
          ? planOperand(operand, typeOf(other), node, typeOf)
          : planMeasure(operand, typeOf);
      const [left, right] = [beside(lexpr, rexpr), beside(rexpr, lexpr)];
      // Months and days have no one order, but any fixed interval moves all dates the same way.
      const shifts =
        (name === '+' || name === '-') && right.kind === 'constant' && right.type.name === 'interval';
      if (shifts && left.type.name === 'date') {
        return monotone(lexpr, (lexpr) => ({ A_Expr: { ...node.A_Expr, lexpr } }));
      }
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
        ? `${operatorName(node.A_Expr)} on this aggregate`
        : 'TypeCast' in node
          ? `a cast of an aggregate to ${routineName(node.TypeCast.typeName?.names).name}`
          : 'this expression over an aggregate';
  return refusal(construct, locationOf(node), 'Select the aggregate itself, and compute with its bounds.');
}

function operatorName({ kind = 'AEXPR_OP', name }: A_Expr): string {
  const word = kind.replace(/^AEXPR_(OP_?)?/, '');
  const symbol = `the operator ${routineName(name).name}`;
  return kind.startsWith('AEXPR_OP') ? `${symbol} ${word}`.trim() : word;
}
