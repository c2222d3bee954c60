import { isOutdated, outdated } from '../catalog/premises.js';
import { refusalInError } from '../compiler/index.js';
import { SqlState, StarchaseError } from '../errors.js';

/** For `catch`: fits an error to a caller who has never seen the rewrite. An EXECUTE or a FETCH can run into a guard too. */
export function rethrowForCaller(isRewritten = true): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof Error)) throw error;
    if (isRewritten && 'position' in error) error.position = undefined;
    if (!('code' in error)) throw error;
    throw (
      refusedAtRunTime(error.code, error.message) ??
      (isOutdated(error.code, error.message) ? outdated(error) : error)
    );
  };
}

/** The refusal that a rewrite raised once it saw the data, if the error is that. */
export function refusedAtRunTime(code: unknown, message: string): StarchaseError | undefined {
  const refusal = refusalInError(code, message);
  const hint = 'Settle the conflicts behind it, or set answers to chosen or off.';
  return refusal === undefined ? undefined : new StarchaseError(SqlState.refused, refusal, { hint });
}

/** Whether Postgres ignored a statement because an earlier one in its transaction had failed. */
export const isFailedTransaction = (error: unknown): boolean =>
  error instanceof Error && 'code' in error && error.code === '25P02';
