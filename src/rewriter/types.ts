import type { Guard } from '../catalog/premises.js';
import type { QueryOptions } from '../options.js';
import type { QualifiedName } from '../schema/schema.js';

export interface RewriteOptions extends QueryOptions {
  /** Type OIDs that the client declared for `$n`; 0 leaves one to Postgres. */
  readonly parameterTypes?: readonly number[] | undefined;
  /** A `Guard` is for SQL that is run at once: it holds OIDs. `saved` is for SQL that may be kept. */
  readonly guard?: Guard | 'saved' | undefined;
  /** See `EmitOptions`. */
  readonly isRelation?: boolean | undefined;
}

export interface Rewrite {
  /** What to run: the statement itself, byte for byte, unless `rewritten`. */
  readonly sql: string;
  readonly rewritten: boolean;
  readonly notes: readonly string[];
}

export interface StatementRewrite extends Rewrite {
  /** Whether it aggregates or names a star, over whatever tables. */
  readonly aggregates: boolean;
  /** Those of the notes that are about the configuration, not about this statement. */
  readonly configNotes: readonly string[];
  /** The names that were looked up: the rewrite holds for as long as they mean the same. */
  readonly lookedUp: {
    readonly tables: readonly QualifiedName[];
    readonly routines: readonly QualifiedName[];
  };
  /** OIDs of the tables and views that it depends on, declared ones included. */
  readonly tableOids: readonly number[];
  /** The query's own outputs, if it was given bounds. */
  readonly outputs?: readonly { readonly name: string; readonly isRange: boolean }[];
}

export const untouched = (sql: string): StatementRewrite => ({
  ...{ sql, rewritten: false, notes: [], aggregates: false, configNotes: [] },
  ...{ lookedUp: { tables: [], routines: [] }, tableOids: [] },
});
