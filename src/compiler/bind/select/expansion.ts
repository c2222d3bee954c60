import type { Node, SelectStmt } from '@pgsql/types';
import { required } from '../../faults.js';
import { join } from '../../ir/build.js';
import type { Operator } from '../../ir/operators.js';
import { findNode, fingerprint, integerIn, routineName, strings, targetsOf, walk } from '../../parse/tree.js';
import type { Context } from '../context.js';
import { findOwn } from '../names/classifier.js';
import { outputName } from '../names/output-name.js';
import type { Scope } from '../names/scope.js';
import type { Binder } from './binder.js';
import { bindPlain } from './plain.js';

/**
 * A set-returning function in the select list is a lateral join, if it is the only one and comes before any grouping.
 * Otherwise the rows stay as they are, and binding the call refuses it.
 *
 *   SELECT unnest(tags), count(*) FROM t GROUP BY 1  →  … FROM t, LATERAL (SELECT unnest(tags)) GROUP BY 1
 */
export function withExpansion(
  select: SelectStmt,
  rows: Operator,
  scope: Scope,
  context: Context,
  binder: Binder,
): Operator {
  const { classifier, references } = binder;
  const calls = new Map<string, Node>();
  walk(select.targetList, (node) => {
    const returnsSet =
      'FuncCall' in node && references.schema.routine(routineName(node.FuncCall.funcname))?.returnsSet;
    if (returnsSet) calls.set(fingerprint(node), node);
    return !returnsSet && !('SelectStmt' in node);
  });
  const [[text, val] = [], other] = calls;
  if (!text || !val || other || binder.isStrong) return rows;

  const alone: SelectStmt = {
    targetList: [{ ResTarget: { val } }],
    limitOption: 'LIMIT_OPTION_DEFAULT',
    op: 'SETOP_NONE',
  };
  const hasCall = (tree: unknown): boolean => !!findNode(tree, (node) => fingerprint(node) === text);
  const isKey = (item: Node): boolean =>
    hasCall(item) ||
    targetsOf(select).some((target, index) => {
      const isNamed = 'ColumnRef' in item && strings(item.ColumnRef.fields).join('.') === outputName(target);
      return (isNamed || integerIn(item) === index + 1) && hasCall(target);
    });
  const comesFirst =
    select.groupClause?.some(isKey) ??
    !(select.havingClause ?? findOwn(select, (node) => classifier.isAggregate(node)));
  if (!comesFirst || classifier.aggregation(alone) || classifier.readsKeyed(alone)) return rows;

  const { input, columns } = bindPlain(alone, scope, binder);
  context.expanded = { text, value: required(columns[0]).value };
  return join('inner', rows, input, []);
}
