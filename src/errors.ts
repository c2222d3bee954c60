/** The SQLSTATEs that starchase raises itself. */
export const SqlState = {
  refused: '0A000',
  syntax: '42601',
  unknownTable: '42P01',
  unknownColumn: '42703',
  unknownFunction: '42883',
  unknownObject: '42704',
  ambiguousColumn: '42702',
  ambiguousTable: '42P09',
  badColumnReference: '42P10',
  grouping: '42803',
  invalidOption: '22023',
  tryAgain: '40001',
  tooLarge: '54000',
  tooComplex: '54001',
  configuration: 'F0000',
  connection: '08001',
} as const;

export interface ErrorDetails {
  /** What to do about it. */
  readonly hint?: string | undefined;
  /** Where in the user's SQL, as Postgres counts: in characters, from 1. */
  readonly position?: number | undefined;
  readonly cause?: unknown;
}

/** A fault in the user's input or surroundings, with a message that is fit to show as it is. */
export class StarchaseError extends Error {
  override readonly name = 'StarchaseError';
  readonly hint: string | undefined;
  readonly position: number | undefined;

  constructor(
    /** A SQLSTATE. */
    readonly code: string,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.hint = details.hint;
    this.position = details.position;
  }
}

/** `origin` says where in the configuration. */
export function configError(origin: string, message: string, hint?: string): StarchaseError {
  return new StarchaseError(SqlState.configuration, `${origin}: ${message}`, { hint });
}

/** A fault of our own. The rewriter makes a refusal of it, since the user has a way out. */
export class Bug extends Error {}

/** For what the grammar or an earlier stage guarantees, where the types cannot say so. */
export function required<T>(value: T | undefined): T {
  if (value === undefined) throw new Bug('a part of the query went missing');
  return value;
}
