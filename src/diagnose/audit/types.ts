export interface AuditOptions {
  /** Audit only these, by name or as `schema.name`. Default: every table with a key, and every star's fact table. */
  readonly tables?: readonly string[] | undefined;
  /** How many examples to give of each fault. Default: 3. */
  readonly examples?: number | undefined;
}

export interface Audit {
  readonly tables: readonly TableAudit[];
  /** Conflicting keys in all. */
  readonly conflicts: number;
  /** Declarations that name no table here, and so were not audited. */
  readonly skipped: readonly string[];
  readonly warnings: readonly string[];
}

export interface TableAudit {
  readonly schema: string;
  readonly table: string;
  /** Empty for a fact table with no declared key, each of whose rows stands alone. */
  readonly key: readonly string[];
  readonly rows: number;
  /** Distinct keys without a NULL. */
  readonly keys: number;
  /** Rows with a NULL in a key column. */
  readonly nullKeys: number;
  /** Rows that repeat another row in every column, not counting the first. */
  readonly duplicates: number;
  /** Keys with a conflict in any column. */
  readonly conflicts: number;
  /** Those outside the key. */
  readonly columns: readonly ColumnAudit[];
  readonly joins: readonly JoinAudit[];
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
}

export interface JoinAudit {
  readonly dimension: string;
  readonly via: readonly string[];
  /** Facts with a row whose foreign key is in no row of the dimension. */
  readonly orphans: number;
  /** The commonest such foreign keys. */
  readonly examples: readonly (readonly string[])[];
}
