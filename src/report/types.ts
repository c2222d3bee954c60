export interface ReportOptions {
  /** The page's heading. Default: `Report`. */
  readonly title?: string | undefined;
  /** How many rows of each result the page shows. Default: 500. */
  readonly maxRows?: number | undefined;
  /** Ignore the stored m-Chase. */
  readonly live?: boolean | undefined;
}

export interface Report {
  /** A whole page, which needs no network and runs no script. */
  readonly html: string;
  /** The sentences that it opens with. */
  readonly summary: readonly string[];
  /** What failed. Each has its error in its place on the page. */
  readonly failures: readonly ReportFailure[];
}

export interface ReportFailure {
  readonly title: string;
  readonly error: Error;
  /** Where its statement starts in the script, as a string index. Undefined for the audit. */
  readonly offset: number | undefined;
}
