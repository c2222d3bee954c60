import { LRUCache } from 'lru-cache';
import type { Config } from '../../config/types.js';
import type { RawText } from '../wire/protocol.js';
import type { Evidence, Recorder } from './evidence.js';

/** The statement is to be passed on, and so are all of its shape. */
export interface Harmless {
  readonly sql?: undefined;
  readonly evidence: Evidence;
  /** A view can be replaced under its name at any time, so such a verdict is checked on every use. */
  readonly readsView: boolean;
  trust?: Trust;
}

export interface Rewritten {
  readonly sql: RawText;
  readonly notes: readonly string[];
  readonly evidence: Evidence;
  /** Parsing it locks the tables that `sql` reads. */
  readonly lock: Recorder['described'];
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

const MAX_CHARACTERS = 16 * 2 ** 20;
/** Roughly what an entry takes besides its texts. */
const OVERHEAD = 512;

/** The verdicts reached under one configuration, shared by all connections. */
export class Memory {
  readonly verdicts = new LRUCache<string, Verdict>({
    maxSize: MAX_CHARACTERS,
    sizeCalculation: (verdict, key) =>
      OVERHEAD + key.length + (verdict.sql?.length ?? 0) + verdict.evidence.size,
  });

  /** Queries that were rewritten, and that Postgres can parse as they are, since they name no star. */
  readonly plainQueries = new LRUCache<RawText, true>({
    maxSize: MAX_CHARACTERS / 8,
    sizeCalculation: (_, text) => OVERHEAD + text.length,
  });

  constructor(readonly config: Config) {}
}
