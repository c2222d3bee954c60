import type { ColumnRef, JoinExpr, Node, SelectStmt } from '@pgsql/types';
import { bareName, isWildcard, itemsOf, targetsOf, walk } from '../parse/tree.js';
import { groupingKeysIn, outputsNamedBy } from './clause-items.js';
import { outlineOfItem, outlineOfJoin, outputsOf, type Outline } from './outline.js';
import type { References } from './references.js';
import { EMPTY_SCOPE, merged } from './scope.js';

export interface NameVisitor {
  /** `isOpened`: it is a wildcard in a list, and so stands for columns. Elsewhere, `t.*` is one value. */
  column(reference: ColumnRef, scope: Outline, isOpened: boolean): void;
  /** An item of a SELECT's FROM that is no join, after the subqueries inside it. */
  item?(item: Node, select: SelectStmt, outer: Outline): void;
  join?(join: JoinExpr, left: Outline, right: Outline): void;
  /** Whether to leave a SELECT out, with all that is inside it. */
  skips?(select: SelectStmt): boolean;
}

/** Visits the names in a query, at any depth, each with what it can see of that query. It accepts any query. */
export function walkNames(
  select: SelectStmt,
  references: References,
  visitor: NameVisitor,
  outer: Outline = EMPTY_SCOPE,
): void {
  if (visitor.skips?.(select)) return;

  function search(tree: unknown, scope: Outline): void {
    walk(tree, (node) => {
      if ('SelectStmt' in node) walkNames(node.SelectStmt, references, visitor, scope);
      else if ('ColumnRef' in node) visitor.column(node.ColumnRef, scope, false);
      else if ('RowExpr' in node) searchList(node.RowExpr.args, scope);
      else return true;
      return false;
    });
  }

  function searchList(list: readonly (Node | undefined)[] | undefined, scope: Outline): void {
    for (const node of list ?? []) {
      if (isWildcard(node)) visitor.column(node.ColumnRef, scope, true);
      else search(node, scope);
    }
  }

  /** Returns the item's outline. The items `before` it are in sight of a function, and of a LATERAL subquery. */
  function searchItem(item: Node | undefined, before: Outline): Outline {
    if (!item) return EMPTY_SCOPE;
    if ('JoinExpr' in item) {
      const left = searchItem(item.JoinExpr.larg, before);
      const right = searchItem(item.JoinExpr.rarg, merged(before, left));
      search(item.JoinExpr.quals, { ...merged(left, right), outer });
      visitor.join?.(item.JoinExpr, left, right);
      return outlineOfJoin(item.JoinExpr, left, right);
    }
    const isLateral = 'RangeSubselect' in item ? item.RangeSubselect.lateral : !('RangeTableSample' in item);
    search(item, isLateral ? { ...before, outer } : outer);
    visitor.item?.(item, select, outer);
    return outlineOfItem(item, references);
  }

  const { withClause, larg, rarg, fromClause = [], groupClause = [], valuesLists } = select;
  search(withClause, outer);
  for (const operand of [larg, rarg]) if (operand) walkNames(operand, references, visitor, outer);
  const from = fromClause.reduce<Outline>(
    (before, item) => merged(before, searchItem(item, before)),
    EMPTY_SCOPE,
  );
  const scope = { ...from, outer };

  function searchUnlessOutput(item: Node | undefined, first?: Outline): void {
    if (!item || bareName(item) === undefined) return search(item, scope);
    const outputs = outputsOf(select, references);
    // It may yet name one of the outputs that are not known.
    const columns = [...from.columns, ...outputs.filter(({ name }) => !name)];
    if (outputsNamedBy(item, outputs, first).length === 0) search(item, { ...scope, columns });
  }

  search(select.whereClause, scope);
  for (const key of groupClause.flatMap(groupingKeysIn)) searchUnlessOutput(key, from);
  search([select.limitCount, select.limitOffset], scope);
  searchList([...(valuesLists ?? []).flatMap(itemsOf), ...targetsOf(select).map(({ val }) => val)], scope);
  search([select.havingClause, select.windowClause], scope);
  for (const node of [...(select.sortClause ?? []), ...(select.distinctClause ?? [])])
    searchUnlessOutput('SortBy' in node ? node.SortBy.node : node);
}
