import type { A_Expr, Node } from '@pgsql/types';
import { required } from '../../errors.js';
import { isNull } from '../ir/expressions.js';
import { allOf, anyOf, negation, operator } from '../parse/build.js';
import { builtinName, itemsOf } from '../parse/tree.js';
import type { Comparison, Measure } from './formula.js';
import { keepsOrderBeside } from './order.js';

export const OPPOSITE: Readonly<Record<Comparison, Comparison>> = {
  '<': '>=',
  '<=': '>',
  '=': '<>',
  '<>': '=',
  '>=': '<',
  '>': '<=',
};

export function comparisonIn({ kind, name }: A_Expr): Comparison | undefined {
  const symbol = builtinName(name) ?? '';
  return kind === 'AEXPR_OP' && Object.hasOwn(OPPOSITE, symbol) ? (symbol as Comparison) : undefined;
}

export function isCondition(node: Node): boolean {
  if ('A_Expr' in node)
    return comparisonIn(node.A_Expr) !== undefined || spelledOut(node.A_Expr) !== undefined;
  return 'BoolExpr' in node || 'NullTest' in node || 'BooleanTest' in node;
}

/** Whether comparing the two keeps the order of whichever is a range. */
export function sharesOrder(left: Measure, right: Measure): boolean {
  const keeps = (own: Measure, other: Measure): boolean =>
    own.kind === 'constant' ? !own.type.isUnordered : keepsOrderBeside(own.type, other.type);
  return keeps(left, right) && keeps(right, left);
}

/** IN, BETWEEN and IS DISTINCT FROM as the comparisons that they stand for. */
export function spelledOut({ kind = 'AEXPR_OP', name, lexpr, rexpr, location }: A_Expr): Node | undefined {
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
