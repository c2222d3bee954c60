import type { ColumnRef, Node, SelectStmt } from '@pgsql/types';
import { refusal } from '../faults.js';
import { nameList, selectOf } from '../parse/build.js';
import { findNode, strings } from '../parse/tree.js';
import { isComplete, outputsOf, walkColumns, type Outline } from './outline.js';
import type { References } from './references.js';
import { levelWith, tablesNamedBy } from './scope.js';

/** A column that a subquery takes from outside. */
export interface FreeColumn {
  readonly reference: ColumnRef;
  /** It may yet be the subquery's own: a whole row, or a column of a function in its FROM. */
  readonly doubtful: boolean;
  /** One of the subquery's own tables has this name. */
  readonly namesOwnTable?: boolean;
}

export function freeColumns(select: SelectStmt, references: References): FreeColumn[] {
  const free: FreeColumn[] = [];
  walkColumns(select, references, (reference, visible) => {
    const [name = '', table] = strings(reference.fields).toReversed();
    if (table !== undefined) {
      if (tablesNamedBy(reference, visible).length === 0) free.push({ reference, doubtful: false });
    } else if (name !== '*' && !levelWith(name, visible)) {
      const namesOwnTable = tablesNamedBy({ fields: nameList(name, '*') }, visible).length > 0;
      free.push({ reference, doubtful: namesOwnTable || hasUnknownColumns(visible), namesOwnTable });
    }
  });
  return free;
}

const hasUnknownColumns = (scope: Outline | undefined): boolean =>
  !!scope && (!isComplete(scope.columns) || hasUnknownColumns(scope.outer));

/** Whether a query surely reads a column of one around it. */
export const isCorrelated = (select: SelectStmt, references: References): boolean =>
  !references.isOutermost(select) && freeColumns(select, references).some(({ doubtful }) => !doubtful);

/** For a CTE that is put in for its name where it cannot see the query around its WITH. */
export function requireSelfContained(
  cte: SelectStmt,
  location: number | undefined,
  references: References,
): void {
  if (isCorrelated(cte, references))
    throw refusal(
      'a CTE that reads the query around it, in this place',
      location,
      'Write it as a subquery here.',
    );
}

/** An aggregate, or GROUPING, belongs to the innermost query whose columns it reads. Is that one around `select`? */
export function aggregatesOuterColumns(
  select: SelectStmt,
  references: References,
  isAggregate: (node: Node) => boolean,
): boolean {
  const free = freeColumns(select, references).filter((column) => !column.doubtful);
  const isOuter = (call: Node): boolean => {
    // The columns of a subquery in its argument do not count.
    const read = freeColumns(selectOf([{ val: call }]), references);
    return (
      read.length > 0 && read.every(({ reference }) => free.some((each) => each.reference === reference))
    );
  };
  const belongsToGroups = (node: Node): boolean =>
    'GroupingFunc' in node || (isAggregate(node) && !('FuncCall' in node && node.FuncCall.over));
  return free.length > 0 && !!findNode(select, (node) => belongsToGroups(node) && isOuter(node));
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
