import type { ColumnRef, RangeTableSample, RangeVar, SelectStmt } from '@pgsql/types';
import { required } from '../../errors.js';
import type { Column, Table } from '../../schema/schema.js';
import { findOwn } from '../names/classifier.js';
import type { Outline, OutlineColumn } from '../names/outline.js';
import type { References } from '../names/references.js';
import { isComplete, levelsOf, listedColumns, meaningOf, sharedNames, type Meaning } from '../names/scope.js';
import { walkNames } from '../names/walk.js';
import { isRewritten } from '../parse/envelope.js';
import { bareName, strings } from '../parse/tree.js';

/** One place where a query names a table or a view, and all that the query reads through it. */
export interface TableUse {
  readonly relation: RangeVar;
  readonly table: Table;
  /** Whose FROM names it. */
  readonly select: SelectStmt;
  readonly sample: RangeTableSample | undefined;
  /** In a subquery that may run once for each row of another. */
  readonly isRescanned: boolean;
  readonly reads: Read[];
}

export interface Read {
  /** `t.c`; `t.*`; `t`; `t.ctid`; or columns that are read in some other way, as by USING. */
  readonly kind: 'column' | 'star' | 'row' | 'system' | 'other';
  readonly columns: readonly Column[];
  /** Left out for USING, and where a join's alias stands between the reference and the table. */
  readonly reference?: ColumnRef;
}

/** Follows each name of a query to its table, but not into views. */
export function usesIn(query: SelectStmt, references: References): TableUse[] {
  const uses = new Map<RangeVar, TableUse>();

  function record(read: readonly OutlineColumn[], how: (use: TableUse) => Omit<Read, 'columns'>): void {
    const origins = read.flatMap(({ origins = [] }) => origins);
    for (const relation of new Set(origins.map(({ relation }) => relation))) {
      const use = required(uses.get(relation));
      const own = new Set(origins.flatMap((origin) => (origin.relation === relation ? origin.column : [])));
      use.reads.push({ ...how(use), columns: use.table.columns.filter((column) => own.has(column)) });
    }
  }

  walkNames(query, references, {
    // The query itself is a rewrite only if it was made to be put on the chosen repair.
    skips: (select) => select !== query && isRewritten(select),
    item(item, select, outer) {
      const sample = 'RangeTableSample' in item ? item.RangeTableSample : undefined;
      const named = sample?.relation ?? item;
      if (!('RangeVar' in named)) return;
      const [relation, target] = [named.RangeVar, references.target(named.RangeVar)];
      const isRescanned = levelsOf(outer).some(({ tables }) => tables.length > 0);
      if (target.kind === 'table')
        uses.set(relation, { relation, table: target.table, select, sample, isRescanned, reads: [] });
    },
    join(join, left, right) {
      const shared = sharedNames(join, left, right);
      // Columns that are renamed by their places must all stay.
      const readBy = (side: Outline, other: Outline): OutlineColumn[] =>
        join.alias?.colnames || (join.isNatural && !isKnown(other))
          ? listedColumns(side)
          : side.columns.filter(({ name }) => shared.includes(name));
      record([...readBy(left, right), ...readBy(right, left)], () => ({ kind: 'other' }));
    },
    column(reference, scope, isOpened) {
      const meaning = meaningOf(reference, scope);
      // A column would come before a table of this name, and a function in FROM may have one.
      const isUnsure =
        meaning.kind === 'row' && bareName({ ColumnRef: reference }) && !levelsOf(scope).every(isKnown);
      const kind = isOpened ? 'star' : isUnsure ? 'other' : kindOf(meaning);
      const isNamed = ({ relation }: TableUse): boolean =>
        meaning.tables.some(({ item }) => item && 'RangeVar' in item && item.RangeVar === relation);
      record(meaning.columns, (use) => (isNamed(use) ? { kind, reference } : { kind: 'other' }));
    },
  });
  return [...uses.values()];
}

function kindOf({ kind, columns }: Meaning<OutlineColumn>): Read['kind'] {
  if (columns.some(({ isSystem }) => isSystem)) return 'system';
  return kind === 'column' || kind === 'row' ? kind : 'other';
}

/** Whether no column is missing from it. A function may have more than those that are listed. */
const isKnown = ({ tables }: Outline): boolean =>
  tables.every(
    ({ item, columns }) =>
      isComplete(columns) && !findOwn({ fromClause: item && [item] }, (node) => 'RangeFunction' in node),
  );

/** What the query calls a column: `t (a, b)` renames the first two. */
export function nameIn({ relation, table }: TableUse, column: Column): string {
  return strings(relation.alias?.colnames)[table.columns.indexOf(column)] ?? column.name;
}

/** The columns that a stand-in for the table must have. Those that are renamed keep their places. */
export function columnsOfStandIn({ relation, table, reads }: TableUse): Column[] {
  const read = new Set(reads.flatMap(({ columns }) => columns));
  const renamed = relation.alias?.colnames?.length ?? 0;
  return table.columns.filter((column, index) => index < renamed || read.has(column));
}
