import type { A_Expr, Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { readsRange } from '../ir/attributes.js';
import { isNull } from '../ir/expressions.js';
import { BOOLEAN } from '../ir/types.js';
import { allOf, anyOf, negation, operator } from '../parse/build.js';
import { builtinName, itemsOf } from '../parse/tree.js';
import type { Comparison, Condition, Measure, OperandPlanner } from './formula.js';
import { keepsOrderBeside } from './order.js';

export type { Comparison, Condition };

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
export function planCondition(node: Node, measures: OperandPlanner, truth: boolean): Condition {
  const plan = (operand: Node, value: boolean): Condition => planCondition(operand, measures, value);
  const is = (operand: Measure): Condition => ({ kind: truth ? 'true' : 'false', operand });
  if (!readsRange(node)) return { kind: 'constant', value: truth ? node : negation(node) };
  if (!isCondition(node)) return is(measures.of(node));
  if ('BoolExpr' in node) {
    const { boolop, args = [] } = node.BoolExpr;
    if (boolop === 'NOT_EXPR') return plan(required(args[0]), !truth);
    const kind = (boolop === 'AND_EXPR') === truth ? 'and' : 'or';
    return { kind, operands: args.map((operand) => plan(operand, truth)) };
  }
  if ('BooleanTest' in node) {
    const { arg, booltesttype = '' } = node.BooleanTest;
    const operand = measures.of(required(arg));
    const asserted = booltesttype.includes('NOT') !== truth;
    if (booltesttype.endsWith('UNKNOWN')) return { kind: asserted ? 'null' : 'not null', operand };
    const value = booltesttype.endsWith('TRUE');
    const isSo: Condition = { kind: value === asserted ? 'true' : 'false', operand };
    return asserted ? isSo : { kind: 'or', operands: [isSo, { kind: 'null', operand }] };
  }
  const withoutRule = (): Condition => is(measures.opaque(node, BOOLEAN));
  if ('NullTest' in node) {
    const arg = required(node.NullTest.arg);
    // A row is NULL if all its fields are.
    if ('RowExpr' in arg || measures.of(arg).type.isComposite) return withoutRule();
    const asserted = (node.NullTest.nulltesttype === 'IS_NULL') === truth;
    return { kind: asserted ? 'null' : 'not null', operand: measures.of(arg) };
  }

  const written = 'A_Expr' in node ? node.A_Expr : {};
  const [lexpr, rexpr] = [required(written.lexpr), required(written.rexpr)];
  if ([lexpr, rexpr].some((side) => 'RowExpr' in side)) return withoutRule();
  const comparisons = spelledOut(written);
  if (comparisons) return plan(comparisons, truth);
  const [left, right] = measures.sides(lexpr, rexpr);
  if (!sharesOrder(left, right)) return withoutRule();
  const comparison = required(comparisonIn(written));
  return { kind: 'compare', operator: truth ? comparison : OPPOSITE[comparison], left, right };
}

/** Whether comparing the two keeps the order of whichever is a range. */
export function sharesOrder(left: Measure, right: Measure): boolean {
  const keeps = (own: Measure, other: Measure): boolean =>
    own.kind === 'constant' ? !own.type.isUnordered : keepsOrderBeside(own.type, other.type);
  return keeps(left, right) && keeps(right, left);
}

/** IN, BETWEEN and IS DISTINCT FROM as the comparisons that they stand for. */
function spelledOut({ kind = 'AEXPR_OP', name, lexpr, rexpr, location }: A_Expr): Node | undefined {
  const compare = (symbol: string, other: Node | undefined): Node =>
    operator(symbol, required(lexpr), required(other), location);
  const items = itemsOf(rexpr);
  if (kind === 'AEXPR_IN') {
    const found = anyOf(items.map((item) => compare('=', item)));
    return builtinName(name) === '=' ? found : negation(found);
  }
  if (kind.endsWith('DISTINCT')) {
    const [left, right] = [isNull(required(lexpr)), isNull(required(rexpr))];
    const same = anyOf([allOf([left, right]), allOf([negation(left), negation(right), compare('=', rexpr)])]);
    return kind.includes('NOT') ? same : negation(same);
  }
  if (!kind.includes('BETWEEN')) return undefined;
  const orders = kind.endsWith('SYM') ? [items, items.toReversed()] : [items];
  const between = anyOf(orders.map(([low, high]) => allOf([compare('>=', low), compare('<=', high)])));
  return kind.includes('NOT') ? negation(between) : between;
}
