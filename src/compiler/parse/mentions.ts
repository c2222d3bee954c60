import type { QualifiedName } from '../schema.js';
import { relationName, routineName, walk } from './tree.js';

export interface Mentions {
  readonly tables: readonly QualifiedName[];
  /** Functions and operators. */
  readonly routines: readonly QualifiedName[];
}

/** The names in a tree that the catalog may know. A CTE's name is among them; it does no harm. */
export function mentionsIn(tree: unknown): Mentions {
  const tables: QualifiedName[] = [];
  const routines: QualifiedName[] = [];
  walk(tree, (node) => {
    if ('RangeVar' in node) tables.push(relationName(node.RangeVar));
    else if ('FuncCall' in node) routines.push(routineName(node.FuncCall.funcname));
    else if ('A_Expr' in node) routines.push(routineName(node.A_Expr.name));
  });
  return { tables, routines };
}
