import type { ColumnRef, SelectStmt } from '@pgsql/types';
import { refusal } from '../faults.js';
import { bareName } from '../parse/tree.js';
import type { OutlineColumn } from './outline.js';
import type { References } from './references.js';
import { isComplete, levelsOf, meaningOf, SYSTEM_COLUMNS, type Meaning } from './scope.js';
import { walkNames } from './walk.js';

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
  walkNames(select, references, {
    column(reference, scope) {
      const { kind } = meaningOf(reference, scope);
      const isBare = bareName({ ColumnRef: reference }) !== undefined;
      if (kind === 'row' && isBare) free.push({ reference, doubtful: true, namesOwnTable: true });
      if (kind !== 'unknown') return;
      free.push({
        reference,
        doubtful: isBare && !levelsOf(scope).every(({ columns }) => isComplete(columns)),
      });
    },
  });
  return free;
}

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

const meanings = new WeakMap<References, Map<ColumnRef, Meaning<OutlineColumn>>>();

/** What a reference means in its whole statement. Undefined if its table's columns are unknown. */
export function meaningInStatement(
  reference: ColumnRef,
  references: References,
): Meaning<OutlineColumn> | undefined {
  if (!meanings.has(references)) {
    const found = new Map<ColumnRef, Meaning<OutlineColumn>>();
    for (const query of references.queries()) {
      walkNames(query, references, {
        column(each, scope) {
          const meaning = meaningOf(each, scope);
          if (isComplete(meaning.columns)) found.set(each, meaning);
        },
      });
    }
    meanings.set(references, found);
  }
  return meanings.get(references)?.get(reference);
}

/** The binder's scopes have no system columns, so an outer column of that name would be taken for one. */
export function refuseSystemColumn(reference: ColumnRef, references: References): void {
  const name = bareName({ ColumnRef: reference }) ?? '';
  if (SYSTEM_COLUMNS.includes(name) && meaningInStatement(reference, references)?.columns[0]?.isSystem)
    throw refusal(`the system column ${name}`, reference.location);
}
