export interface WhyOptions {
  /**
   * Only this group: its values as text, in the order of the GROUP BY or by the names of their columns.
   * Grouping columns that are left out may have any value.
   */
  readonly group?: readonly (string | null)[] | Readonly<Record<string, string | null>> | undefined;
  /**
   * Rank the values of this column, such as `source`, instead of the conflicts. It may be `table.column`, or an
   * expression over one row.
   */
  readonly by?: string | undefined;
  /** How many conflicts or values to list. Default: 20. */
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
  /** For each aggregate, a name for people: the alias of the column that shows it, where there is one. */
  readonly titles: readonly string[];
  /** How many conflicts the query depends on, listed or not. With `by`, how many values were weighed. */
  readonly total: number;
  /** The greatest share first. Empty with `by`. */
  readonly conflicts: readonly RankedConflict[];
  readonly notes: readonly string[];
  /** Only with the option `by`. */
  readonly by?: ValueRanking;
}

export interface ValueRanking {
  readonly column: string;
  /** The greatest share first. */
  readonly values: readonly RankedValue[];
  /** The rows of the answer that are not in every repair. */
  readonly doubtful: number;
  /** YAML by which the rows with the first value lose. Undefined if that would settle nothing. */
  readonly rule: string | undefined;
}

/** What would change if the rows with this value lost wherever their key has a row with another. */
export interface RankedValue {
  readonly value: string | null;
  /** In how many keys it has such a rival. */
  readonly keys: number;
  /** For each range, how much narrower it would be. Negative if wider, as it can be under `majority`. */
  readonly widths: readonly string[];
  /** The greatest of those, as a percentage of its range's width. */
  readonly share: string;
  /** The rows that would still be in doubt. */
  readonly doubtful: number;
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
  /** For each aggregate, how much of its width hangs on this conflict. Empty for those of another block. */
  readonly widths: readonly string[];
  /** The greatest of those, as a percentage of its aggregate's width. */
  readonly share: string;
}
