export type Repairs = 'cells' | 'rows';

/** A configuration as users write it, in starchase.yaml or as an object. */
export interface ConfigInput {
  readonly keys: Readonly<Record<string, readonly string[]>>;
  readonly stars?: Readonly<Record<string, StarInput>>;
  readonly repairs?: Repairs;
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
}

interface Declaration {
  /** Where it was written, for messages: `starchase.yaml, line 3`, or `keys.sales` for an object. */
  readonly origin: string;
}

export interface KeyDeclaration extends Declaration {
  readonly table: string;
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
