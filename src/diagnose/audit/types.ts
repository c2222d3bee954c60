export interface AuditOptions {
  /** Audit only these, by name or as `schema.name`. Default: every table in the configuration. */
  readonly tables?: readonly string[] | undefined;
  /** How many examples to give of each fault. Default: 3. */
  readonly examples?: number | undefined;
}

export interface Audit {
  readonly tables: readonly TableAudit[];
  /** Conflicting keys in all, those of dependencies included. */
  readonly conflicts: number;
  /** Declarations that name no table here, and so were not audited. */
  readonly skipped: readonly string[];
  readonly warnings: readonly string[];
}

export interface TableAudit {
  readonly schema: string;
  readonly table: string;
  /** Empty for a table with no declared key, each of whose rows stands alone. */
  readonly key: readonly string[];
  readonly rows: number;
  /** Distinct keys without a NULL. */
  readonly keys: number;
  /** Rows with a NULL in a key column. */
  readonly nullKeys: number;
  /** Rows that repeat another row in every column but the ignored ones, not counting the first. */
  readonly duplicates: number;
  /** Keys with a conflict in any column, after the rules. */
  readonly conflicts: number;
  /** Those outside the key. */
  readonly columns: readonly ColumnAudit[];
  readonly joins: readonly JoinAudit[];
  /** What each of the table's rules did, in turn. */
  readonly rules: readonly RuleAudit[];
  /** For a table with a `period`. */
  readonly overlaps: OverlapAudit | undefined;
  readonly dependencies: readonly DependencyAudit[];
}

export interface RuleAudit {
  /** As in the configuration: `prefer`. */
  readonly rule: string;
  /** How many fewer keys conflict with it than before it. Negative if it brought conflicts to light. */
  readonly settled: number;
  /** Keys that conflict after it. */
  readonly conflicts: number;
}

export interface OverlapAudit {
  /** Keys with two different rows at one instant, whether or not they conflict. */
  readonly keys: number;
  /** The candidates are two periods that overlap. */
  readonly examples: readonly ConflictExample[];
}

export interface DependencyAudit {
  readonly key: readonly string[];
  /** Distinct values of `key`, and those of them whose rows disagree. */
  readonly keys: number;
  readonly conflicts: number;
  readonly columns: readonly ColumnAudit[];
}

export interface ColumnAudit {
  readonly column: string;
  /** Keys with several candidates. */
  readonly conflicts: number;
  /** Keys, and rows that stand alone, with no value. */
  readonly missing: number;
  /** Keys with a value in one row and NULL in another. Only `repairs: rows` makes that a conflict. */
  readonly partial: number;
  readonly examples: readonly ConflictExample[];
}

/** Values are Postgres's text. */
export interface ConflictExample {
  readonly key: readonly string[];
  readonly candidates: readonly (string | null)[];
  /** In a history, the start of the stretch in which they conflict. Null if it is open. */
  readonly from?: string | null;
}

export interface JoinAudit {
  readonly dimension: string;
  readonly via: readonly string[];
  /** Facts with a row whose foreign key is in no row of the dimension. */
  readonly orphans: number;
  /** The commonest such foreign keys. */
  readonly examples: readonly (readonly string[])[];
}
