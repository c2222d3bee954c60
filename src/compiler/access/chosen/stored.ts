import type { Column } from '../../../schema/schema.js';
import { cast, col } from '../../sql/expressions.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { as, namesOf, select, unionAll } from '../../sql/queries.js';
import type { StoredChase } from '../../../schema/stored.js';
import { storeRelations } from '../store-relations.js';
import { TableRows, type KeyList } from '../table-rows.js';

/** Where the chosen rows of a table's repeated keys come from. */
export interface RepeatedChoices {
  /** Between them, all the keys that have several rows. */
  readonly repeated: readonly KeyList[];
  /** Those of them whose rows must be counted. */
  readonly unsettled: KeyList;
  /** The chosen rows of the others, and outdated ones of some of the unsettled. */
  readonly settled?: FromItem;
}

/** The store settles each key that has not changed, unless it lacks a column that is read. */
export function choicesInStore(
  { table, alias, entity, columns }: TableRows,
  store: StoredChase,
): RepeatedChoices {
  const { keys, changed, chosen } = storeRelations(store);
  // Apart, since the planner has no statistics on a union, and would hash the table in its place.
  const repeated = [aliased(keys, 'stored'), changed];
  const isStored = (column: Column): boolean =>
    !!table.key?.includes(column) || store.columns.includes(column.name);
  if (!store.hasChosenRows || !columns.every(isStored)) {
    const lists = repeated.map((item) => select({ columns: namesOf(entity), from: [item] }));
    return { repeated, unsettled: unionAll(lists) };
  }
  // The store drops a type's modifier and a key's domain.
  const cells = [...new Set([...entity, ...columns])].map(({ name, type }) =>
    type.isDomain || type.sql.includes('(') ? as(cast(col(name), type.sql), name) : name,
  );
  return {
    repeated,
    unsettled: changed,
    settled: aliased(select({ columns: cells, from: [chosen] }), alias),
  };
}
