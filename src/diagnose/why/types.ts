export interface WhyOptions {
  /**
   * Only this group: its values as text, in the order of the GROUP BY or by the names of their columns.
   * Grouping columns that are left out may have any value.
   */
  readonly group?: readonly (string | null)[] | Readonly<Record<string, string | null>> | undefined;
  /** How many conflicts to list. Default: 20. */
  readonly limit?: number | undefined;
  /** Ignore the stored m-Chase. */
  readonly live?: boolean | undefined;
}

/** Values and widths are Postgres's text, so that none is rounded. */
export interface Explanation {
  /** The names of the query's grouping columns. */
  readonly groupBy: readonly string[];
  /** The query's aggregates, each with lub − glb added up over the groups. */
  readonly aggregates: readonly { readonly name: string; readonly width: string }[];
  /** How many conflicts the query depends on, listed or not. */
  readonly total: number;
  /** The greatest share first. */
  readonly conflicts: readonly RankedConflict[];
  readonly notes: readonly string[];
}

export interface RankedConflict {
  readonly schema: string;
  readonly table: string;
  readonly key: readonly string[];
  /** One column. Under `repairs: rows`, all that the query reads and on which the key's rows differ. */
  readonly columns: readonly string[];
  /** Each has a value for each of `columns`. */
  readonly candidates: readonly (readonly (string | null)[])[];
  /** How many groups it touches, and the first hundred of them. */
  readonly groupCount: number;
  readonly groups: readonly (readonly (string | null)[])[];
  /** For each aggregate, how much of its width hangs on this conflict. */
  readonly widths: readonly string[];
  /** The greatest of those, as a percentage of its aggregate's width. */
  readonly share: string;
}
