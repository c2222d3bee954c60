import { isOutdated, outdated } from '../catalog/premises.js';

/** Fits an error that a rewrite ran into to a caller who has never seen that SQL. */
export function forCaller(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  if ('position' in error) error.position = undefined;
  return 'code' in error && isOutdated(error.code, error.message) ? outdated(error) : error;
}
