import { spawnSync } from 'node:child_process';

/** Whether tests have to be skipped for want of a program. It says so if they do. */
export function lacks(program: string) {
  const isMissing = spawnSync(program, ['--version']).error !== undefined;
  if (isMissing) console.warn(`Skipping the tests that need ${program}: it is not installed.`);
  return isMissing;
}
