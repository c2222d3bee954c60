export const FORMATS = ['table', 'csv', 'json', 'sheet'] as const;
export type Format = (typeof FORMATS)[number];

export interface ResultColumn {
  readonly name: string;
  /** Of its elements, if it is an array. Default: `text`. */
  readonly kind?: 'text' | 'number' | 'boolean' | 'json' | undefined;
  readonly isArray?: boolean | undefined;
}

/** Values as Postgres writes them, so that no number is rounded: `12.50`, `t`, `{a,b}`. */
export type Row = readonly (string | null)[];

export interface Result {
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly Row[];
}

/** Turns a result into text, piece by piece. */
export interface Formatter {
  readonly start: string;
  row(row: Row): string;
  end(): string;
}
