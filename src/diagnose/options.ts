import { SqlState, StarchaseError } from '../errors.js';

/** Callers in JavaScript can pass anything, and the number goes into SQL. */
export function wholeNumber(name: string, value: number): number {
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new StarchaseError(SqlState.invalidOption, `${name} must be a whole number, 0 or more`);
}
