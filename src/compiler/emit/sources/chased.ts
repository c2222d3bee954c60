import type { Repairs } from '../../../config/types.js';
import type { TablePlan } from '../../plan/tables.js';
import type { Column } from '../../schema.js';
import { columnsOf, ident, keysEqual } from '../../sql.js';
import { boxed, choicesOf } from '../candidates.js';
import { as, nested, select } from '../layout.js';

/** Rows of a table, under the alias of its first role. */
export interface Rows {
  readonly from: readonly string[];
  readonly where: readonly string[];
}

/** A table with a declared key, split by how many rows a key has. Keys that cannot pass may be left out. */
export interface TableSource {
  /** The rows that stand alone and pass the table's filter. */
  readonly single: Rows;
  /**
   * A relation with one row for each other key that passes the key's filter: the key, and an array of
   * choices for each column that is read. With whole-row repairs, the arrays run in step.
   */
  readonly chase: string;
}

export const cellOf = ({ roles: [role] }: TablePlan, column: Column): string =>
  `${ident(role.alias)}.${ident(column.name)}`;

export const keyOf = (plan: TablePlan): string[] => plan.key.map((column) => cellOf(plan, column));

export const columnsRead = (plan: TablePlan): Column[] => plan.parts.flatMap((part) => part.columns);

/** Whether a row has the key of the FROM item `repeated`. */
export const sameKeyAs = (plan: TablePlan): string[] =>
  keysEqual(plan.key, columnsOf('repeated', plan.key), keyOf(plan));

/** Whether a row's key is in `keys`, a FROM item whose alias is `repeated`. */
export const isAmong = (plan: TablePlan, keys: string): string =>
  `EXISTS ${nested(select({ columns: [], from: [keys], where: sameKeyAs(plan) }))}`;

/** The SELECT for `chase`, given all the rows of its keys. */
export function chaseOf(plan: TablePlan, rows: Rows, repairs: Repairs): string {
  const key = keyOf(plan);
  const named = (sql: (column: Column, cell: string) => string): string[] =>
    columnsRead(plan).map((column) =>
      as({ name: ident(column.name), sql: sql(column, cellOf(plan, column)) }),
    );
  if (repairs === 'cells') return select({ ...rows, columns: [...key, ...named(choicesOf)], groupBy: key });

  const distinctRows = select({ ...rows, distinct: true, columns: [...key, ...named(boxed)] });
  return select({
    columns: [...key, ...named((_, cell) => `array_agg(${cell})`)],
    from: [`${nested(distinctRows)} AS ${ident(plan.roles[0].alias)}`],
    groupBy: key,
  });
}
