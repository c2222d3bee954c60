export type Repairs = 'cells' | 'rows';

/** A configuration as users write it, in starchase.yaml or as an object. */
export interface ConfigInput {
  /** `none` says that a table has no key, and needs no note about it. */
  readonly keys: Readonly<Record<string, readonly string[] | 'none'>>;
  readonly stars?: Readonly<Record<string, StarInput>>;
  readonly repairs?: Repairs;
  readonly rules?: Readonly<Record<string, RulesInput>>;
  readonly proxy?: ProxyInput;
}

/** What is known of a table's duplicates. The rules prepare its rows in this order. */
export interface RulesInput {
  /** For each column, an SQL expression over the raw row that replaces it. */
  readonly clean?: Readonly<Record<string, string>>;
  /** For each column, the values that stand for NULL. */
  readonly unknown?: Readonly<Record<string, readonly (string | number | boolean)[]>>;
  readonly null_keys?: 'alone' | 'equal';
  /** An SQL condition. The key holds only among the rows that pass it. */
  readonly where?: string;
  /** The key holds at each instant from `from` up to `to`. */
  readonly period?: { readonly from: string; readonly to: string; readonly inclusive?: boolean };
  /** Items of an ORDER BY, or a column with its values, best first. Only a key's first rows are kept. */
  readonly prefer?: readonly (string | Readonly<Record<string, readonly (string | number | boolean)[]>>)[];
  /** A gap in the preferred rows is filled from the best rows that have a value. */
  readonly fill?: boolean;
  /** Only the candidates in the most rows are kept. */
  readonly majority?: boolean;
  /** Columns whose differences are not worth reporting. */
  readonly ignore?: readonly string[];
  readonly repairs?: Repairs;
  /** Dimensions inside a wide table: each `key` determines its `columns`. */
  readonly dependencies?: readonly { readonly key: readonly string[]; readonly columns: readonly string[] }[];
}

export interface ProxyDefaults {
  readonly answers?: 'consistent' | 'possible' | 'strong' | 'chosen' | 'off' | undefined;
  readonly bounds?: 'both' | 'glb' | 'lub' | 'none' | undefined;
}

export interface ProxyInput extends ProxyDefaults {
  readonly roles?: Readonly<Record<string, ProxyDefaults>>;
}

export interface StarInput {
  readonly fact: string;
  readonly dimensions?: readonly {
    readonly table: string;
    readonly via: readonly string[];
    readonly as?: string;
  }[];
}

/** A checked configuration. Names stay as written: only the catalog can tell what they refer to. */
export interface Config {
  readonly keys: readonly KeyDeclaration[];
  readonly stars: readonly StarDeclaration[];
  readonly repairs: Repairs;
  readonly rules?: readonly RulesDeclaration[] | undefined;
  readonly proxy?: (ProxyDefaults & { readonly roles: ReadonlyMap<string, ProxyDefaults> }) | undefined;
  /** The tables are to be taken for a repair: their rules have been applied, and their keys hold. */
  readonly isRepaired?: boolean;
}

export interface Declaration {
  /** Where it was written, for messages: `starchase.yaml, line 3`, or `keys.sales` for an object. */
  readonly origin: string;
}

export interface KeyDeclaration extends Declaration {
  readonly table: string;
  /** Empty for `none`. */
  readonly columns: readonly string[];
}

export interface StarDeclaration extends Declaration {
  readonly name: string;
  readonly fact: string;
  readonly dimensions: readonly DimensionDeclaration[];
}

export interface DimensionDeclaration extends Declaration {
  readonly table: string;
  /** The fact's columns, in the order of the dimension's key. */
  readonly via: readonly string[];
  readonly as?: string | undefined;
}

export interface SqlDeclaration extends Declaration {
  readonly sql: string;
}

export interface ValuesDeclaration extends Declaration {
  readonly column: string;
  readonly values: readonly string[];
}

export interface RulesDeclaration extends Declaration {
  readonly table: string;
  readonly clean: readonly (SqlDeclaration & { readonly column: string })[];
  readonly unknown: readonly ValuesDeclaration[];
  readonly nullKeysEqual: boolean;
  readonly where: SqlDeclaration | undefined;
  readonly period: { readonly from: string; readonly to: string; readonly inclusive: boolean } | undefined;
  readonly prefer: readonly (SqlDeclaration | ValuesDeclaration)[];
  readonly fill: boolean;
  readonly majority: boolean;
  readonly ignore: readonly string[];
  readonly repairs: Repairs | undefined;
  readonly dependencies: readonly DependencyDeclaration[];
  /** Where one of its rules was written. */
  readonly originOf: (rule: keyof RulesInput) => string;
}

export interface DependencyDeclaration extends Declaration {
  readonly key: readonly string[];
  readonly columns: readonly string[];
}
