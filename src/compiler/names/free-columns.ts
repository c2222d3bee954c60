import type { ColumnRef, SelectStmt } from '@pgsql/types';
import { refusal } from '../faults.js';
import { bareName } from '../parse/tree.js';
import type { References } from './references.js';
import { isComplete, levelsOf, meaningOf, type Meaning } from './scope.js';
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

type Kind = Meaning<never>['kind'];

const kinds = new WeakMap<References, Map<ColumnRef, Kind>>();

/** Whether a `table.name` of the statement is a column or a call. Unknown if the table's columns are. */
export function meaningOfField(reference: ColumnRef, references: References): Kind {
  if (!kinds.has(references)) {
    const found = new Map<ColumnRef, Kind>();
    for (const query of references.queries()) {
      walkNames(query, references, {
        column(field, scope) {
          const { kind, columns } = meaningOf(field, scope);
          if (isComplete(columns)) found.set(field, kind);
        },
      });
    }
    kinds.set(references, found);
  }
  return kinds.get(references)?.get(reference) ?? 'unknown';
}
