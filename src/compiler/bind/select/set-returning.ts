import type { Node } from '@pgsql/types';
import { notSingleBlock, refusal } from '../../faults.js';
import { attributesOf, ref, type Definition } from '../../ir/attributes.js';
import { join, plainOf } from '../../ir/build.js';
import { callIn } from '../../ir/expressions.js';
import type { Operator } from '../../ir/operators.js';
import { selectOf } from '../../parse/build.js';
import { callName, findNode, fingerprint, locationOf, routineName, transform } from '../../parse/tree.js';
import type { Binder } from './binder.js';

const returnsSet = (node: Node, { references }: Pick<Binder, 'references'>): boolean =>
  'FuncCall' in node && !!references.schema.routine(routineName(node.FuncCall.funcname))?.returnsSet;

/** A call of a set-returning function, outside any subquery. */
export const setIn = (tree: unknown, binder: Pick<Binder, 'references'>): Node | undefined =>
  findNode(
    tree,
    (node) => returnsSet(node, binder),
    (node) => !('SelectStmt' in node),
  );

/** For a place that has one value for each row. Even a column that nobody reads changes the rows, if it returns a set. */
export function requireScalars(tree: unknown, binder: Pick<Binder, 'references'>): void {
  const call = setIn(tree, binder);
  if (!call) return;
  throw refusal(`the set-returning function ${callName(callIn(call))}`, locationOf(call), 'Call it in FROM.');
}

/**
 * Takes set-returning functions out of expressions, and makes one lateral join of them, in which they run in step.
 * Postgres does so twice: before the grouping for its keys, and after the windows for the outputs.
 *
 *   SELECT unnest(tags), count(*) FROM t GROUP BY 1  →  … FROM t, LATERAL (SELECT unnest(tags)) GROUP BY 1
 */
export class SetReturningCalls {
  private readonly calls = new Map<string, Definition>();

  constructor(private readonly binder: Binder) {}

  lift(expression: Node): Node {
    const { binder, calls } = this;
    return transform(expression, (node) => {
      if ('SelectStmt' in node) return node;
      if (!returnsSet(node, binder)) return undefined;
      if (binder.isStrong) throw notSingleBlock('a set-returning function', locationOf(node));
      const call = calls.get(fingerprint(node)) ?? {
        attribute: binder.attributes.add('element', false, node),
        value: node,
      };
      calls.set(fingerprint(node), call);
      return ref(call.attribute, locationOf(node));
    });
  }

  applyTo(rows: Operator): Operator {
    const calls = [...this.calls.values()];
    if (calls.length === 0) return rows;
    const select = selectOf(calls.map(({ value }) => ({ val: value })));
    return join('inner', rows, plainOf(select, attributesOf(calls)), []);
  }
}
