import type { ConfigInput, RulesInput } from '../../config/types.js';
import type { Column, Table } from '../../schema/schema.js';
import type { Validity } from './validity.js';

export interface InitOptions {
  /** Where to look. Default: the schemas on the search_path, or the schema of `fact`. */
  readonly schemas?: readonly string[] | undefined;
  /** Propose only this fact table and the tables that it leads to. */
  readonly fact?: string | undefined;
  /** A dbt manifest.json, as a path or parsed. It gives the tables, keys and joins. */
  readonly dbt?: string | object | undefined;
}

export interface Proposal {
  /** The text of a starchase.yaml, with the evidence in comments. */
  readonly yaml: string;
  /** What that text declares: its guesses that are commented out are not here. */
  readonly config: ConfigInput;
  /** What was left undecided or left out. */
  readonly notes: readonly string[];
}

export interface KeyGuess {
  readonly table: Table;
  /** Empty if nothing looks like a key. */
  readonly columns: readonly Column[];
  readonly evidence: readonly string[];
  /** Why it is left to the user. */
  readonly doubt?: string | undefined;
  /** The `period` or `where` without which this is no key. The two stand or fall together. */
  readonly scope?: Omit<RuleGuess, 'doubt'> | undefined;
}

export type Yaml = string | boolean | readonly Yaml[] | { readonly [field: string]: Yaml };

/** A whole rule, or one entry of a rule that has several: a column of `unknown`, an item of `prefer`. */
export type Rule =
  | { readonly name: 'where' | 'majority' | 'repairs'; readonly value: Yaml }
  | { readonly name: 'period'; readonly value: NonNullable<RulesInput['period']> }
  | { readonly name: 'clean' | 'unknown'; readonly column: string; readonly value: Yaml }
  | { readonly name: 'prefer' | 'ignore' | 'dependencies'; readonly items: readonly Yaml[] };

export interface RuleGuess {
  readonly rule: Rule;
  readonly evidence: string;
  /** Why it is left to the user. */
  readonly doubt?: string | undefined;
}

export interface TableGuess extends KeyGuess {
  readonly rules: readonly RuleGuess[];
}

export interface TableJoin {
  readonly from: Table;
  readonly via: readonly Column[];
  readonly to: Table;
  /** The columns of `to`, in the order of `via`. */
  readonly key: readonly Column[];
  readonly evidence: string;
}

export interface DeclaredKey extends KeyGuess {
  /** It was declared for another purpose, so the data must bear it out. */
  readonly isHint?: boolean;
}

/** What constraints or dbt say. */
export interface Declared {
  /** Best first. */
  readonly keys: readonly DeclaredKey[];
  readonly joins: readonly TableJoin[];
  readonly isDbt?: boolean;
  readonly snapshots?: ReadonlyMap<Table, Snapshot>;
}

/** A dbt snapshot's own columns, which may have any names. */
export interface Snapshot {
  readonly validity: Validity;
  readonly metadata: readonly Column[];
}
