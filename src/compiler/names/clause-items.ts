import type { Node } from '@pgsql/types';
import { bareName, integerIn } from '../parse/tree.js';
import type { NamedColumn, Scope } from './scope.js';

/**
 * The outputs that an item of ORDER BY, DISTINCT ON or GROUP BY names, by position or by name. None if it is an
 * expression. In GROUP BY, the columns of its own `from` come before the outputs.
 */
export function outputsNamedBy<T extends NamedColumn>(
  item: Node,
  outputs: readonly T[],
  from?: Scope<NamedColumn>,
): T[] {
  const position = integerIn(item);
  if (position !== undefined) return outputs.filter((_, index) => index + 1 === position);
  const isNamed = ({ name }: NamedColumn): boolean => name === bareName(item);
  return from?.columns.some(isNamed) ? [] : outputs.filter(isNamed);
}

/** The keys in an item of GROUP BY. `(a, b)` is two keys there, though `ROW(a, b)` is one. */
export function groupingKeysIn(item: Node): Node[] {
  if ('GroupingSet' in item) return (item.GroupingSet.content ?? []).flatMap(groupingKeysIn);
  const isList = 'RowExpr' in item && item.RowExpr.row_format === 'COERCE_IMPLICIT_CAST';
  return isList ? (item.RowExpr.args ?? []).flatMap(groupingKeysIn) : [item];
}
