import type { A_Expr, Node } from '@pgsql/types';
import { readsAggregate } from '../ir/block.js';
import { required } from '../faults.js';
import { allOf, anyOf, boolean, not, operator } from '../parse/build.js';
import { builtinName, isUntypedLiteral, itemsOf } from '../parse/tree.js';
import { planMeasure, planOperand, unsupported, type Measure } from './measure.js';
import type { TypeOf } from './types.js';

export type Comparison = '<' | '<=' | '=' | '<>' | '>=' | '>';

/** A condition over aggregates, with NOT pushed to the leaves. It holds or it does not: NULL does not hold. */
export type Condition =
  | { readonly kind: 'constant'; readonly value: Node }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Condition[] }
  | {
      readonly kind: 'compare';
      readonly operator: Comparison;
      readonly left: Measure;
      readonly right: Measure;
    }
  | { readonly kind: 'null' | 'not null'; readonly operand: Measure };

const OPPOSITE: Readonly<Record<Comparison, Comparison>> = {
  '<': '>=',
  '<=': '>',
  '=': '<>',
  '<>': '=',
  '>=': '<',
  '>': '<=',
};

function comparisonIn({ kind, name }: A_Expr): Comparison | undefined {
  const symbol = builtinName(name) ?? '';
  return kind === 'AEXPR_OP' && Object.hasOwn(OPPOSITE, symbol) ? (symbol as Comparison) : undefined;
}

export function isCondition(node: Node): boolean {
  if ('A_Expr' in node)
    return comparisonIn(node.A_Expr) !== undefined || spelledOut(node.A_Expr) !== undefined;
  return 'BoolExpr' in node || 'NullTest' in node || 'BooleanTest' in node;
}

/** The condition that `node` is `truth`. */
export function planCondition(node: Node, typeOf: TypeOf, truth = true): Condition {
  if (!readsAggregate(node)) return { kind: 'constant', value: truth ? node : not(node) };
  if ('BoolExpr' in node) {
    const { boolop, args = [] } = node.BoolExpr;
    if (boolop === 'NOT_EXPR') return planCondition(required(args[0]), typeOf, !truth);
    const kind = (boolop === 'AND_EXPR') === truth ? 'and' : 'or';
    return { kind, operands: args.map((operand) => planCondition(operand, typeOf, truth)) };
  }
  if ('NullTest' in node) {
    const kind = (node.NullTest.nulltesttype === 'IS_NULL') === truth ? 'null' : 'not null';
    return { kind, operand: planMeasure(required(node.NullTest.arg), typeOf) };
  }
  if ('BooleanTest' in node) {
    const { arg, booltesttype = '' } = node.BooleanTest;
    const asserted = booltesttype.includes('NOT') !== truth;
    const unknown: Condition = { kind: 'null', operand: planMeasure(required(arg), typeOf) };
    if (booltesttype.endsWith('UNKNOWN')) return asserted ? unknown : { ...unknown, kind: 'not null' };
    const is = (value: boolean): Condition => planCondition(required(arg), typeOf, value);
    const value = booltesttype.endsWith('TRUE');
    return asserted ? is(value) : { kind: 'or', operands: [is(!value), unknown] };
  }
  if (!('A_Expr' in node)) return planCondition(operator('=', node, boolean(true)), typeOf, truth);

  const comparisons = spelledOut(node.A_Expr);
  if (comparisons) return planCondition(comparisons, typeOf, truth);
  const comparison = comparisonIn(node.A_Expr);
  if (!comparison) throw unsupported(node);
  const sides = [required(node.A_Expr.lexpr), required(node.A_Expr.rexpr)] as const;
  const type = typeOf(isUntypedLiteral(sides[0]) ? sides[1] : sides[0]);
  const [left, right] = [
    planOperand(sides[0], type, node, typeOf),
    planOperand(sides[1], type, node, typeOf),
  ];
  return { kind: 'compare', operator: truth ? comparison : OPPOSITE[comparison], left, right };
}

/** IN, BETWEEN and IS DISTINCT FROM as the comparisons that they stand for. */
function spelledOut({ kind = 'AEXPR_OP', name, lexpr, rexpr, location }: A_Expr): Node | undefined {
  const compare = (symbol: string, other: Node | undefined): Node =>
    operator(symbol, required(lexpr), required(other), location);
  const items = itemsOf(rexpr);
  if (kind === 'AEXPR_IN') {
    const found = anyOf(items.map((item) => compare('=', item)));
    return builtinName(name) === '=' ? found : not(found);
  }
  if (kind.endsWith('DISTINCT')) {
    const [left, right] = [lexpr, rexpr].map((arg): Node => ({
      NullTest: { arg, nulltesttype: 'IS_NULL' },
    })) as [Node, Node];
    const same = anyOf([allOf([left, right]), allOf([not(left), not(right), compare('=', rexpr)])]);
    return kind.includes('NOT') ? same : not(same);
  }
  if (!kind.includes('BETWEEN')) return undefined;
  const orders = kind.endsWith('SYM') ? [items, items.toReversed()] : [items];
  const between = anyOf(orders.map(([low, high]) => allOf([compare('>=', low), compare('<=', high)])));
  return kind.includes('NOT') ? not(between) : between;
}
