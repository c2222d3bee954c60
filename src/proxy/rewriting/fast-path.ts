import type { Statement } from '../sql/statement.js';
import type { RawText } from '../wire/protocol.js';
import type { CachedPassthrough, Database, Lease, RewriteCache } from './cache.js';

/** What the last lookup found of a connection. */
export interface LastLookup {
  /** The start of the connection's keys in the cache. */
  readonly keyPrefix: string;
  readonly isOff: boolean;
  readonly lease: Lease;
}

/** In characters, for each connection. */
const MAX_LOCAL_SIZE = 2 ** 14;

/** Tells, without a round trip, which of a connection's queries can be passed on as they are. */
export class FastPath {
  /** By normalized text. Every query comes by here, and the shared cache is slower than a Map. */
  private readonly local = new Map<RawText, Lease>();
  private localSize = 0;

  constructor(
    private readonly last: LastLookup,
    readonly cache: RewriteCache,
    private readonly database: Database,
    private readonly sentNotes: ReadonlySet<string>,
  ) {}

  passes({ normalized, mentionsStarchase }: Statement): boolean {
    const { keyPrefix, isOff, lease } = this.last;
    const now = performance.now();
    if (!this.isValid(lease, now)) return false;
    if (isOff && !mentionsStarchase) return true;
    if (this.isValid(this.local.get(normalized), now)) return true;

    const entry = this.cache.entries.get(keyPrefix + normalized) as CachedPassthrough | undefined;
    if (!entry?.lease || !this.isValid(entry.lease, now)) return false;
    if (!entry.configNotes.every((note) => this.sentNotes.has(note))) return false;
    this.localSize += normalized.length;
    if (this.localSize <= MAX_LOCAL_SIZE) this.local.set(normalized, entry.lease);
    return true;
  }

  private isValid(lease: Lease | undefined, now: number): boolean {
    return lease?.epoch === this.database.epoch && now < lease.until;
  }
}
