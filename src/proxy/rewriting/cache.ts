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
}

/** A statement that is passed on as it is. The entry covers all that differ from it only in constants. */
export interface CachedPassthrough extends Entry {
  readonly sql?: undefined;
  /** A view can be replaced under its name at any time, so such an entry gets no lease. */
  readonly readsView: boolean;
  lease?: Lease;
}

export interface CachedRewrite extends Entry {
  readonly sql: RawText;
  readonly lock: LockingQuery | undefined;
}

export type CacheEntry = CachedPassthrough | CachedRewrite;

/** Parsing it locks the tables that a rewrite reads. Unlike LOCK TABLE, that needs no transaction block. */
export interface LockingQuery {
  readonly sql: string;
  readonly types: readonly number[] | undefined;
  /** If it is the user's own statement, it cannot be stale: where it fails, the user is owed that error. */
  readonly isOriginal: boolean;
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
    sizeCalculation: (entry, key) => OVERHEAD + 2 * key.length + (entry.sql?.length ?? 0) + entry.size,
  });

  /** By the first catalog query that went into each. */
  readonly snapshots = new LRUCache<string, CatalogSnapshot>({ maxSize: MAX_SIZE / 2 });

  constructor(readonly config: Config) {}
}
