import type { Node } from '@pgsql/types';
import { required } from '../../../errors.js';
import { readsRange, type Attribute } from '../../ir/attributes.js';
import { castIn, equivalentOf, isNumberLiteral, operationIn, withEquivalent } from '../../ir/expressions.js';
import type { Operator, OperatorTree } from '../../ir/operators.js';
import { operatorsIn, rewrite } from '../../ir/tree.js';
import { among, isNumber, Types, type ValueType } from '../../ir/types.js';
import { fieldsIn, transform } from '../../parse/tree.js';

/** An equivalent is a second way to compute a value. Both ways give a range, and the narrower ends are kept. */

/** Notes on the operators in a query's expressions over ranges what `find` gives for them, if they give numbers. */
export function withEquivalents(
  query: OperatorTree,
  types: Types,
  find: (node: Node, type: ValueType) => Node | undefined,
): OperatorTree {
  const annotated = (value: Node): Node =>
    transform(value, (node) => {
      if ('SubLink' in node || equivalentOf(node)) return node;
      const isOperator = fieldsIn(node, 'A_Expr').kind === 'AEXPR_OP';
      const type = isOperator && readsRange(node) ? types.find(node) : undefined;
      const found = type && isNumber(type) ? find(node, type) : undefined;
      return found && withEquivalent(node, found);
    });
  const each = <T extends { readonly value: Node }>(items: readonly T[]): T[] =>
    items.map((item) => ({ ...item, value: annotated(item.value) }));
  const input = rewrite(query.input, (at): Operator | undefined => {
    if (at.kind === 'project') return { ...at, definitions: each(at.definitions) };
    if (at.kind === 'filter') return { ...at, conditions: at.conditions.map(annotated) };
    if (at.kind === 'union')
      return { ...at, branches: at.branches.map((branch) => ({ ...branch, columns: each(branch.columns) })) };
    return at.kind === 'window' || at.kind === 'sort' ? { ...at, order: each(at.order) } : undefined;
  });
  const { columns, ordering } = query;
  return { input, columns: each(columns), ordering: { ...ordering, order: each(ordering.order) } };
}

/** A `domain` lists its outputs, and so would not hand on an aggregate that is added beside one of these. */
export const attributesInDomains = ({ input }: OperatorTree): Attribute[] =>
  operatorsIn(input).flatMap((each) => (each.kind === 'domain' ? each.outputs : []));

/** A value without the casts, NULLIFs and constant factors around it. The outermost factor is first. */
export function unscaled(
  node: Node,
  types: Types,
  isFactor = isNumberLiteral,
): { value: Node; factors: Node[] } {
  const { arg } = castIn(node);
  const type = arg && types.find(node);
  if (type && among('numeric', 'float8')(type) && !type.modified) return unscaled(arg, types, isFactor);
  const { symbol, lexpr, rexpr } = operationIn(node);
  if (symbol === 'nullif') return unscaled(required(lexpr), types, isFactor);
  const factor = symbol === '*' ? [lexpr, rexpr].find(isFactor) : undefined;
  if (!factor) return { value: node, factors: [] };
  const { value, factors } = unscaled(required(factor === lexpr ? rexpr : lexpr), types, isFactor);
  return { value, factors: [factor, ...factors] };
}
