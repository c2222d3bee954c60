import { existsSync } from 'node:fs';
import { SqlState, StarchaseError } from '../errors.js';
import type { DatabaseOptions } from './options.js';

export const DEFAULT_FILES = ['starchase.yaml', 'starchase.yml', 'starchase.json'];

/** From --config or STARCHASE_CONFIG, or else the file in the current folder. */
export function configPath({ config }: DatabaseOptions): string {
  const path = config ?? (process.env.STARCHASE_CONFIG || DEFAULT_FILES.find((file) => existsSync(file)));
  if (path !== undefined) return path;
  throw new StarchaseError(SqlState.configuration, 'there is no starchase.yaml in this folder', {
    hint: 'Run starchase init to write one, or name one with --config.',
  });
}
