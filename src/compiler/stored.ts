/** The part of the store's layout that rewritten SQL depends on. */

export const STORE_SCHEMA = 'starchase_store';

export interface StoredChase {
  readonly name: string;
  /** Of the view `storedKeys`. */
  readonly oid: number;
  /** The columns whose candidates are stored. */
  readonly columns: readonly string[];
}

/**
 * One row for each key that had several rows at the last refresh. A column with one candidate holds
 * it; for one with several, the array in `candidatesColumn` does, and is NULL otherwise.
 */
export const storedKeys = (store: string): string => `${STORE_SCHEMA}.${store}`;

export const candidatesColumn = (column: string): string => `${column}[]`;

/**
 * The keys that must be chased live, perhaps with repeats: those written since the last refresh. Once
 * the store is stale, `storedKeys` is empty and this returns every key with several rows.
 */
export const changedKeys = (store: string): string => `${STORE_SCHEMA}.${store}_changed()`;
