import { as, nested, select, unionAll } from '../../sql/layout.js';
import type { Column, Table } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { changedKeys, chosenRowsIn, storedKeys, type StoredChase } from '../../stored.js';
import type { Source } from './source.js';

/** An item of FROM with some of a table's keys. A key may be listed twice. */
export interface KeyList {
  readonly from: string;
  readonly alias: string;
}

export interface Keys {
  /** Between them, all the keys that have several rows. */
  readonly repeated: readonly KeyList[];
  /** Those of them whose rows must be counted. */
  readonly unsettled: KeyList;
  /** The chosen rows of the others, and outdated ones of some of the unsettled. */
  readonly settled?: string;
}

/** Whether the store has the chosen value of each of these columns. */
export const hasChosenValues = (store: StoredChase, table: Table, columns: readonly Column[]): boolean =>
  store.hasChosenRows &&
  columns.every((column) => table.key?.includes(column) === true || store.columns.includes(column.name));

/** A column of the store, which drops a type's modifier and a key's domain. */
export function storedCell(alias: string, { name, type }: Column): string {
  const value = `${alias}.${ident(name)}`;
  return as({
    name: ident(name),
    sql: type.isDomain || type.sql.includes('(') ? `CAST(${value} AS ${type.sql})` : value,
  });
}

/** The store settles each key that has not changed, unless it lacks a column that is read. */
export function fromStore({ table, key, columns }: Source, store: StoredChase): Keys {
  const stored = { from: `${storedKeys(store.name)} AS stored`, alias: 'stored' };
  const changed = { from: `${changedKeys(store.name)} AS changed`, alias: 'changed' };
  // Apart, since the planner has no statistics on a union, and would hash the table in its place.
  const repeated = [stored, changed];
  if (!hasChosenValues(store, table, columns)) {
    const keys = repeated.map(({ from, alias }) => select({ columns: columnsOf(alias, key), from: [from] }));
    return { repeated, unsettled: { from: `${nested(unionAll(keys))} AS unsettled`, alias: 'unsettled' } };
  }
  const rows = select({
    columns: [...new Set([...key, ...columns])].map((column) => storedCell('stored', column)),
    from: [`${chosenRowsIn(store.name)} AS stored`],
  });
  return { repeated, unsettled: changed, settled: nested(rows) };
}
