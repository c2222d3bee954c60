import { LRUCache } from 'lru-cache';
import type { Config } from '../../config/types.js';
import type { RawText } from '../wire/protocol.js';
import type { CatalogSnapshot } from './snapshot.js';

interface Entry {
  readonly notes: readonly string[];
  /** The entry is valid while this is current. Undefined if the statement's text alone decides. */
  readonly snapshot: CatalogSnapshot | undefined;
  /** Of the snapshot, unless it is shared with an earlier entry. */
  readonly size: number;
  /**
   * What to parse so that the statement's tables are locked: the user's own statement, or queries of ours.
   * Unlike LOCK TABLE, a Parse needs no transaction block, and no right to the whole table.
   */
  readonly locks: 'itself' | readonly DescribedQuery[];
}

/** A statement that is passed on as it is. Unless it has notes, the entry covers all that differ from it only in constants. */
export interface CachedPassthrough extends Entry {
  readonly sql?: undefined;
  /** Notes on the configuration, not on the statement. A connection gets each once. */
  readonly configNotes: readonly string[];
  /** If so, it gets no lease. */
  readonly isAlwaysChecked: boolean;
  lease?: Lease;
}

/** A rewritten statement has `sql`. */
export type CacheEntry = CachedPassthrough | (Entry & { readonly sql: RawText });

export interface DescribedQuery {
  readonly sql: string;
  readonly types: readonly number[] | undefined;
}

/** Lets an entry be used without a check, until its time is up or the database's epoch changes. */
export interface Lease {
  readonly until: number;
  readonly epoch: symbol;
}

export interface Database {
  readonly name: RawText;
  /** Replaced whenever the catalog may have changed through one of our connections. */
  epoch: symbol;
}

/** Sizes are in characters. */
const MAX_SIZE = 16 * 2 ** 20;
/** Roughly what an entry takes besides its texts. */
const OVERHEAD = 512;

/** Shared by all connections. It belongs to one configuration, and a reload replaces it. */
export class RewriteCache {
  readonly entries = new LRUCache<string, CacheEntry>({
    maxSize: MAX_SIZE,
    sizeCalculation: (entry, key) => OVERHEAD + key.length + (entry.sql?.length ?? 0) + entry.size,
  });

  /** By the first catalog query that went into each. */
  readonly snapshots = new LRUCache<string, CatalogSnapshot>({ maxSize: MAX_SIZE / 2 });

  constructor(readonly config: Config) {}
}
