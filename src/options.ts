import { SqlState, StarchaseError } from './errors.js';

export const ANSWERS = ['consistent', 'possible', 'strong', 'off', 'chosen'] as const;
export const BOUNDS = ['both', 'glb', 'lub', 'none'] as const;

export type Answers = (typeof ANSWERS)[number];
export type Bounds = (typeof BOUNDS)[number];

/** The kinds of answer that come from the m-Chase, and the bounds that they can show. */
export type ChasedAnswers = Exclude<Answers, 'off' | 'chosen'>;
export type ShownBounds = Exclude<Bounds, 'none'>;

export interface QueryOptions {
  /** Which groups come back, and what their values mean. Default: `consistent`. */
  readonly answers?: Answers | undefined;
  /**
   * `glb` or `lub` keeps the original columns, and shows that one bound in them. With `chosen` the bounds come
   * after the original columns, and `none` leaves them out. Default: `both`.
   */
  readonly bounds?: Bounds | undefined;
  /** Ignore the stored m-Chase. */
  readonly live?: boolean | undefined;
}

export interface AnswerSettings {
  readonly answers: Answers;
  readonly bounds: Bounds;
}

/** Fills in the defaults. A caller without types may pass anything, and a misspelling must not choose the meaning. */
export function checkOptions({ answers = 'consistent', bounds = 'both' }: QueryOptions): AnswerSettings {
  const check = (name: string, value: string, allowed: readonly string[]): void => {
    if (allowed.includes(value)) return;
    throw new StarchaseError(SqlState.invalidOption, `invalid value for ${name}: "${value}"`, {
      hint: `Use one of ${allowed.join(', ')}.`,
    });
  };
  check('answers', answers, ANSWERS);
  check('bounds', bounds, BOUNDS);
  if (bounds === 'none' && (answers === 'consistent' || answers === 'possible')) {
    throw new StarchaseError(
      SqlState.invalidOption,
      `bounds cannot be none while answers is ${answers}, since such an answer has only its bounds to show`,
      { hint: 'Set answers to chosen, for one value in each column. Or set bounds to both, glb or lub.' },
    );
  }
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

/** Callers in JavaScript can pass anything, and the number goes into SQL. */
export function checkCount(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new StarchaseError(SqlState.invalidOption, `${name} must be a whole number, 0 or more`);
}
