export interface ResultColumn {
  readonly name: string;
  /** Of its elements, if it is an array. Default: `text`. */
  readonly kind?: 'text' | 'number' | 'boolean' | 'json' | undefined;
  readonly isArray?: boolean | undefined;
}

/** Values as Postgres writes them, so that no number is rounded: `12.50`, `t`, `{a,b}`. */
export type TextRow = readonly (string | null)[];

export interface TextResult {
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly TextRow[];
}

export const isNumeric = ({ kind, isArray }: ResultColumn): boolean => kind === 'number' && !isArray;
