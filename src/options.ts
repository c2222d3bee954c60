export const ANSWERS = ['consistent', 'possible', 'strong', 'off'] as const;
export const BOUNDS = ['both', 'glb', 'lub'] as const;

export type Answers = (typeof ANSWERS)[number];
export type Bounds = (typeof BOUNDS)[number];

export interface QueryOptions {
  /** Which groups come back, and what their values mean. Default: `consistent`. */
  readonly answers?: Answers | undefined;
  /** `glb` or `lub` keeps the original columns, and shows that one bound in them. Default: `both`. */
  readonly bounds?: Bounds | undefined;
  /** Ignore the stored m-Chase. */
  readonly live?: boolean | undefined;
}
