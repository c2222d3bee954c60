import type { Column, Table } from '../../../schema/schema.js';
import { cast, col, cols, type Sql } from '../../sql/expressions.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { as, select, unionAll, type Query } from '../../sql/queries.js';
import type { StoredChase } from '../../../schema/stored.js';
import { storeRelations } from '../store-relations.js';
import type { ChosenSource } from './source.js';

/** An item of FROM with some of a table's keys. A key may be listed twice. */
export interface KeyList {
  readonly from: FromItem;
  readonly alias: string;
}

const keyList = (keys: Sql, alias: string): KeyList => ({ from: aliased(keys, alias), alias });

export interface Keys {
  /** Between them, all the keys that have several rows. */
  readonly repeated: readonly KeyList[];
  /** Those of them whose rows must be counted. */
  readonly unsettled: KeyList;
  /** The chosen rows of the others, and outdated ones of some of the unsettled. */
  readonly settled?: Query;
}

/** Whether the store has the chosen value of each of these columns. */
export const hasChosenValues = (store: StoredChase, table: Table, columns: readonly Column[]): boolean =>
  store.hasChosenRows &&
  columns.every((column) => table.key?.includes(column) === true || store.columns.includes(column.name));

/** These columns of the chosen rows in the store, which drops a type's modifier and a key's domain. */
export function storedChosenRows(store: StoredChase, columns: readonly Column[]): Query {
  const cells = columns.map(({ name, type }) => {
    const value = col('stored', name);
    return type.isDomain || type.sql.includes('(') ? as(cast(value, type.sql), name) : value;
  });
  return select({ columns: cells, from: [aliased(storeRelations(store).chosen, 'stored')] });
}

/** The store settles each key that has not changed, unless it lacks a column that is read. */
export function fromStore({ table, key, columns }: ChosenSource, store: StoredChase): Keys {
  const relations = storeRelations(store);
  const changed = keyList(relations.changed, 'changed');
  // Apart, since the planner has no statistics on a union, and would hash the table in its place.
  const repeated = [keyList(relations.keys, 'stored'), changed];
  if (!hasChosenValues(store, table, columns)) {
    const keys = repeated.map(({ from, alias }) => select({ columns: cols(alias, key), from: [from] }));
    return { repeated, unsettled: keyList(unionAll(keys), 'unsettled') };
  }
  return {
    repeated,
    unsettled: changed,
    settled: storedChosenRows(store, [...new Set([...key, ...columns])]),
  };
}
