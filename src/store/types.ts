export interface StoreProgress {
  readonly table: string;
  /** What has just begun, in words. */
  readonly step: string;
}

export interface StoreOptions {
  readonly onProgress?: ((progress: StoreProgress) => void) | undefined;
  /** How long to keep trying for a table lock, in milliseconds. Default: a minute. */
  readonly lockWait?: number | undefined;
}

/** What `create` or `refresh` did with one table. */
export interface StoreChange {
  readonly table: string;
  readonly action: 'built' | 'refreshed' | 'unchanged' | 'skipped' | 'removed';
  readonly detail: string;
}

export interface StoreStatus {
  readonly table: string;
  /** How the connected role's queries on this table are answered now. */
  readonly answers: 'stored' | 'live';
  /** Why they are live. */
  readonly reason: string | null;
  /** Keys with several rows, at the last refresh. */
  readonly storedKeys: string | null;
  /** Keys logged since then, with repeats. */
  readonly pendingKeys: string | null;
  readonly refreshedAt: string | null;
}
