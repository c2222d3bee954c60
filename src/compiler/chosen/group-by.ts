import type { ColumnRef, Node, SelectStmt } from '@pgsql/types';
import type { Classifier } from '../names/classifier.js';
import { groupingKeysIn, outputsNamedBy } from '../names/clause-items.js';
import { outlineOfFrom } from '../names/outline.js';
import { outputName } from '../names/output-name.js';
import type { References } from '../names/references.js';
import { fingerprint, integerIn, isExpanded, isWildcard, targetsOf, transform, walk } from '../parse/tree.js';

interface GroupingExpression {
  /** As it stands in GROUP BY: perhaps an output's number or name. */
  readonly written: Node;
  readonly value: Node;
  /** Inside ROLLUP, CUBE or GROUPING SETS. */
  readonly isOptional: boolean;
}

export function groupingExpressions(select: SelectStmt, references: References): GroupingExpression[] {
  const from = select.groupClause && outlineOfFrom(select, references);
  const outputs = targetsOf(select).map((target) => ({ name: outputName(target), value: target.val }));
  const valueOf = (key: Node): Node => {
    const [output] = outputsNamedBy(key, outputs, from);
    // A `*` takes up any number of positions.
    const isSure = !outputs.slice(0, integerIn(key) ?? 0).some(({ value }) => isExpanded(value));
    return (isSure && !isExpanded(output?.value) && output?.value) || key;
  };
  return (select.groupClause ?? []).flatMap((item) =>
    groupingKeysIn(item).map((written) => ({
      written,
      value: valueOf(written),
      isOptional: 'GroupingSet' in item,
    })),
  );
}

/** The references above GROUP BY that are neither in an aggregate nor in one of the `keys`. */
export function ungroupedIn(
  select: SelectStmt,
  keys: readonly GroupingExpression[],
  classifier: Classifier,
): Set<ColumnRef> {
  const { targetList, havingClause, windowClause, sortClause, distinctClause } = select;
  const shapes = new Set(keys.map(({ value }) => shapeOf(value)));
  const found = new Set<ColumnRef>();
  const add = (node: Node): void => void ('ColumnRef' in node && found.add(node.ColumnRef));
  walk([targetList, havingClause, windowClause, sortClause, distinctClause], (node) => {
    if (classifier.isGroupAggregate(node) || (!isWildcard(node) && shapes.has(shapeOf(node)))) return false;
    if ('SelectStmt' in node) walk(node, add);
    else add(node);
    return !('SelectStmt' in node);
  });
  return found;
}

/** Equal for `lower(t.name)` and `lower(name)`. A lone column keeps its table, since another may have its name. */
function shapeOf(expression: Node): string {
  if ('ColumnRef' in expression) return fingerprint(expression);
  return fingerprint(
    transform(expression, (node) =>
      'ColumnRef' in node ? { ColumnRef: { fields: node.ColumnRef.fields?.slice(-1) } } : undefined,
    ),
  );
}
