import type { ColumnRef, Node, SelectStmt } from '@pgsql/types';
import { findNode, strings } from '../../parse/tree.js';
import { isComplete, outputsOf, walkColumns, type Outline } from './outline.js';
import type { References } from './references.js';
import { levelWith, tablesNamedBy } from './scope.js';

/** A column that a subquery takes from outside. */
export interface FreeColumn {
  readonly reference: ColumnRef;
  /** It may yet be the subquery's own: a whole row, or a column of a function in its FROM. */
  readonly doubtful: boolean;
}

export function freeColumns(select: SelectStmt, references: References): FreeColumn[] {
  const free: FreeColumn[] = [];
  walkColumns(select, references, (reference, visible) => {
    const [name = '', table] = strings(reference.fields).toReversed();
    if (table !== undefined) {
      if (tablesNamedBy(reference, visible).length === 0) free.push({ reference, doubtful: false });
    } else if (name !== '*' && !levelWith(name, visible)) {
      free.push({ reference, doubtful: mayName(name, visible) });
    }
  });
  return free;
}

function mayName(name: string, scope: Outline | undefined): boolean {
  if (!scope) return false;
  return (
    !isComplete(scope.columns) || scope.tables.some((t) => t.name === name) || mayName(name, scope.outer)
  );
}

export function aggregatesOuterColumns(
  select: SelectStmt,
  references: References,
  isAggregate: (node: Node) => boolean,
): boolean {
  const free = freeColumns(select, references).filter((column) => !column.doubtful);
  const isFree = (node: Node): boolean =>
    'ColumnRef' in node && free.some((column) => column.reference === node.ColumnRef);
  const readsOnlyFree = (call: Node): boolean =>
    !!findNode(call, isFree) && !findNode(call, (node) => 'ColumnRef' in node && !isFree(node));
  return findNode(select, (node) => isAggregate(node) && readsOnlyFree(node)) !== undefined;
}

type Meaning = 'column' | 'call' | 'unknown';

const meanings = new WeakMap<References, Map<ColumnRef, Meaning>>();

/** Postgres reads `table.name` as the call name(table), if the table has no such column. */
export function meaningOfField(reference: ColumnRef, references: References): Meaning {
  if (!meanings.has(references)) {
    const found = new Map<ColumnRef, Meaning>();
    for (const query of references.queries()) {
      walkColumns(query, references, (field, visible) => {
        const [table] = tablesNamedBy(field, visible);
        const name = strings(field.fields).at(-1);
        if (table?.columns.some((column) => column.name === name)) found.set(field, 'column');
        else if (table && isComplete(table.columns)) found.set(field, 'call');
      });
    }
    meanings.set(references, found);
  }
  return meanings.get(references)?.get(reference) ?? 'unknown';
}

/** The names of a query's output columns, as far as they are known. */
export function columnsOf(
  select: SelectStmt | undefined,
  references: References,
): { columns: readonly string[]; complete: boolean } {
  const outputs = outputsOf(select, references);
  return { columns: outputs.map(({ name }) => name).filter(Boolean), complete: isComplete(outputs) };
}
