import type { Node, SelectStmt } from '@pgsql/types';
import { outputName } from '../names/output-name.js';
import { fingerprint, integerIn, strings, targetsOf, transform } from '../parse/tree.js';

export interface GroupingExpression {
  /** As it stands in GROUP BY: perhaps an output's number or name. */
  readonly written: Node;
  readonly value: Node;
  /** Inside ROLLUP, CUBE or GROUPING SETS. */
  readonly isOptional: boolean;
}

/** `hasColumn` tells the names of FROM, which come before those of outputs. */
export function groupingExpressions(
  select: SelectStmt,
  hasColumn: (name: string) => boolean,
): GroupingExpression[] {
  const targets = targetsOf(select);
  const expressionsIn = (written: Node, isOptional: boolean): GroupingExpression[] => {
    if ('GroupingSet' in written) {
      return (written.GroupingSet.content ?? []).flatMap((node) => expressionsIn(node, true));
    }
    if ('RowExpr' in written && written.RowExpr.row_format === 'COERCE_IMPLICIT_CAST') {
      return (written.RowExpr.args ?? []).flatMap((node) => expressionsIn(node, isOptional));
    }
    const [name, number = 0] = [bareName(written), integerIn(written)];
    const isOutput = name !== undefined && !hasColumn(name);
    const target = isOutput
      ? targets.find((target) => outputName(target) === name)
      : targets.slice(0, number).some(({ val }) => isStar(val))
        ? undefined
        : targets[number - 1];
    return [{ written, value: target?.val ?? written, isOptional }];
  };
  return (select.groupClause ?? []).flatMap((node) => expressionsIn(node, false));
}

export function isStar(node: Node | undefined): boolean {
  const parts =
    node && 'A_Indirection' in node
      ? node.A_Indirection.indirection
      : node && 'ColumnRef' in node
        ? node.ColumnRef.fields
        : [];
  return 'A_Star' in (parts?.at(-1) ?? {});
}

export function bareName(node: Node | undefined): string | undefined {
  const [name, other] = node && 'ColumnRef' in node ? strings(node.ColumnRef.fields) : [];
  return other === undefined ? name : undefined;
}

/** Equal for `lower(t.name)` and `lower(name)`. A lone column keeps its table, since another may have its name. */
export function shapeOf(expression: Node): string {
  if ('ColumnRef' in expression) return fingerprint(expression);
  return fingerprint(
    transform(expression, (node) =>
      'ColumnRef' in node ? { ColumnRef: { fields: node.ColumnRef.fields?.slice(-1) } } : undefined,
    ),
  );
}
