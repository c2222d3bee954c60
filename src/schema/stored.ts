/** The part of the store's layout that rewritten SQL depends on. */

export const STORE_SCHEMA = 'starchase_store';

export interface StoredChase {
  readonly name: string;
  /** Of the view `storedKeys`. */
  readonly oid: number;
  /** The columns whose candidates are stored. */
  readonly columns: readonly string[];
  /** Whether `chosenRowsIn` may be read. */
  readonly hasChosenRows: boolean;
  /** Whether it pays to read `sieveOf`. */
  readonly hasSieve: boolean;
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

/** The chosen rows of the stored keys, with the columns whose candidates are stored. Empty once the store is stale. */
export const chosenRowsIn = (store: string): string => `${STORE_SCHEMA}.${store}_chosen`;

/**
 * One row, with a bitmap for each layer and the `mask` that cuts a hash to their size. With no row, no key is marked.
 * The hash goes by the key's type, so SQL that reads this must have a guard that the type is still the same.
 */
export const sieveOf = (store: string): string => `${STORE_SCHEMA}.${store}_marks`;

export const SIEVE_LAYERS = ['first_bits', 'second_bits'];

/**
 * The keys that the sieve gets wrong. The `missed` ones are stored though unmarked, or have changed. The `cleared`
 * ones are marked, and yet not stored.
 */
export const exceptionsTo = (store: string, kind: 'missed' | 'cleared'): string =>
  `${STORE_SCHEMA}.${store}_mismarked(${kind === 'missed'})`;
