import { SqlState, StarchaseError } from './errors.js';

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

/** Fills in the defaults. A caller without types may pass anything, and a misspelling must not choose the meaning. */
export function checkOptions({ answers = 'consistent', bounds = 'both' }: QueryOptions): {
  answers: Answers;
  bounds: Bounds;
} {
  const check = (name: string, value: string, allowed: readonly string[]): void => {
    if (allowed.includes(value)) return;
    throw new StarchaseError(SqlState.invalidOption, `invalid value for ${name}: "${value}"`, {
      hint: `Use one of ${allowed.join(', ')}.`,
    });
  };
  check('answers', answers, ANSWERS);
  check('bounds', bounds, BOUNDS);
  return { answers, bounds };
}

/** A misspelt option must not be ignored: `{ answer: 'possible' }` would get another kind of answer. */
export function onlyKnown<Options extends object>(
  options: Options,
  names: readonly (keyof Options & string)[],
): Options {
  const unknown = Object.keys(options).find((name) => !(names as readonly string[]).includes(name));
  if (unknown === undefined) return options;
  throw new StarchaseError(SqlState.invalidOption, `unknown option "${unknown}"`, {
    hint: `The options are ${names.join(', ')}.`,
  });
}
