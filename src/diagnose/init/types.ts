import type { Column, Table } from '../../compiler/index.js';
import type { ConfigInput } from '../../config/types.js';

export interface InitOptions {
  /** Where to look. Default: the schemas on the search_path, or the schema of `fact`. */
  readonly schemas?: readonly string[] | undefined;
  /** Propose only this fact table and the tables that it leads to. */
  readonly fact?: string | undefined;
  /** A dbt manifest.json, as a path or parsed. Its tests give the tables, keys and joins. */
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
}

export interface Join {
  readonly from: Table;
  readonly via: readonly Column[];
  readonly to: Table;
  /** The columns of `to`, in the order of `via`. */
  readonly key: readonly Column[];
  readonly evidence: string;
}

/** What constraints or dbt tests say. */
export interface Declared {
  readonly keys: readonly KeyGuess[];
  readonly joins: readonly Join[];
}

export const sameColumns = (a: readonly Column[], b: readonly Column[]): boolean =>
  a.length === b.length && a.every((column) => b.includes(column));

export const namesOf = (columns: readonly Column[]): string[] => columns.map((column) => column.name);
