import { SqlState, StarchaseError } from '../errors.js';

/** A fault in a statement, located as the parser counts: in UTF-8 bytes, from 0. */
export class Fault extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly location: number | undefined,
    readonly hint: string,
  ) {
    super(message);
  }

  /** The error to show to whoever wrote `sql`. */
  within(sql: string): StarchaseError {
    const { location, hint } = this;
    const position = location === undefined || location < 0 ? undefined : positionOf(sql, location);
    return new StarchaseError(this.code, this.message, { hint, position });
  }
}

export function positionOf(sql: string, location: number): number {
  return [...Buffer.from(sql).subarray(0, location).toString()].length + 1;
}

/** `construct` completes "cannot bound …". */
export function refusal(construct: string, location: number | undefined, wayOut?: string): Fault {
  const hint = wayOut
    ? `${wayOut} Or set answers to off, to run it without bounds.`
    : 'Set answers to off to run it without bounds.';
  return new Fault(SqlState.refused, `starchase cannot bound ${construct}`, location, hint);
}

export function notSingleBlock(construct: string, location: number | undefined): Fault {
  const wayOut = 'Strong answers are defined for a single block. Ask for consistent or possible answers.';
  return refusal(`${construct} in a strong answer`, location, wayOut);
}
