import { isOutdated, outdated } from '../catalog/premises.js';

/** Fits an error to a caller who has never seen the rewrite. An EXECUTE or a FETCH can run into a guard too. */
export function forCaller(error: unknown, isRewritten = true): unknown {
  if (!(error instanceof Error)) return error;
  if (isRewritten && 'position' in error) error.position = undefined;
  return 'code' in error && isOutdated(error.code, error.message) ? outdated(error) : error;
}

/** Whether Postgres ignored a statement because an earlier one in its transaction had failed. */
export const isFailedTransaction = (error: unknown): boolean =>
  error instanceof Error && 'code' in error && error.code === '25P02';
