import type { SecureContext } from 'node:tls';
import type { Logger } from 'pino';
import type { Settings } from '../connection/settings.js';
import type { AnswerSettings } from '../options.js';
import type { RewriteCache } from './rewriting/cache.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export const isLoopback = (host: string): boolean => /^(localhost|127\.[\d.]+|::1)$/.test(host);

export interface ProxyOptions {
  readonly listen: Address;
  /** Where the server is, and how it is verified. Role, password and database are each client's own. */
  readonly upstream: Settings;
  /** From --answers and --bounds, where they were given. See `defaultsFor`. */
  readonly defaults: Partial<AnswerSettings>;
  readonly requireTls: boolean;
  readonly maxConnections: number;
  /** From a client's first byte to the end of its authentication. */
  readonly startupTimeoutMs: number;
  /** The largest Query or Parse message. These are the only ones that are held whole. */
  readonly maxStatementBytes: number;
  /** How long a query that needed no rewrite is passed on unchecked. */
  readonly leaseMs: number;
}

export const DEFAULT_OPTIONS = {
  listen: { host: '127.0.0.1', port: 6543 },
  defaults: {},
  requireTls: false,
  maxConnections: 1000,
  startupTimeoutMs: 30_000,
  maxStatementBytes: 16 * 2 ** 20,
  leaseMs: 5000,
} as const satisfies Partial<ProxyOptions>;

/** Plain numbers, since they are counted for every statement. */
export class Counters {
  accepted = 0;
  rejected = 0;
  passed = 0;
  rewritten = 0;
  refused = 0;
  parsed = 0;
  inspections = 0;
  inspectionSeconds = 0;
}

/** What all connections share. A reload replaces `cache` and `tls`. */
export interface ProxyContext {
  readonly options: ProxyOptions;
  readonly log: Logger;
  readonly counters: Counters;
  cache: RewriteCache;
  tls: SecureContext | undefined;
}
