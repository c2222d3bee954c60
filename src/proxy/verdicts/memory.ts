import { LRUCache } from 'lru-cache';
import type { Config } from '../../config/types.js';
import type { RawText } from '../wire/protocol.js';
import type { Evidence } from './evidence.js';
import type { Pace } from './pace.js';

interface Grounded {
  readonly notes: readonly string[];
  /** Undefined if the text alone decides. */
  readonly evidence: Evidence | undefined;
  /** Of the evidence, unless it came from another verdict. */
  readonly size: number;
}

/** The statement is to be passed on, and so are all of its shape. */
export interface Harmless extends Grounded {
  readonly sql?: undefined;
  /** A view can be replaced under its name at any time, so such a verdict is checked on every use. */
  readonly readsView: boolean;
  trust?: Trust;
}

export interface Rewritten extends Grounded {
  readonly sql: RawText;
  /** Parsing it locks the tables that `sql` reads. */
  readonly lock: { readonly sql: string; readonly types: readonly number[] | undefined } | undefined;
  /** Undefined unless all that it does is return rows. */
  readonly pace: Pace | undefined;
}

export type Verdict = Harmless | Rewritten;

/** Leave to rely on something without asking the server. */
export interface Trust {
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

/** What was learned under one configuration, shared by all connections. */
export class Memory {
  readonly verdicts = new LRUCache<string, Verdict>({
    maxSize: MAX_SIZE,
    sizeCalculation: (verdict, key) => OVERHEAD + key.length + (verdict.sql?.length ?? 0) + verdict.size,
  });

  readonly evidence = new LRUCache<string, Evidence>({ maxSize: MAX_SIZE / 2 });

  /** Queries that were rewritten, and that Postgres can parse as they are, since they name no star. */
  readonly plainQueries = new LRUCache<RawText, true>({
    maxSize: MAX_SIZE / 8,
    sizeCalculation: (_, text) => OVERHEAD + text.length,
  });

  constructor(readonly config: Config) {}
}
