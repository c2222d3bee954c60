import { spawn, spawnSync } from 'node:child_process';
import { test } from 'vitest';
import { resultOf } from '../../support/cli.js';

/** Tests that are skipped, with the reason, where a program is not installed. */
export function testWith(program: string) {
  const isMissing = spawnSync(program, ['--version']).error !== undefined;
  if (isMissing) console.warn(`Skipping the tests that need ${program}: it is not installed.`);
  return test.skipIf(isMissing);
}

export function spawnPsql(url: string, commands: string[], env: Record<string, string> = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('PG'));
  return spawn('psql', ['-XAtw', url, ...commands.flatMap((command) => ['-c', command])], {
    env: { ...Object.fromEntries(inherited), LC_ALL: 'C.UTF-8', ...env },
  });
}

export function psql(url: string, commands: string[], input = '') {
  const child = spawnPsql(url, commands);
  child.stdin.on('error', () => undefined).end(input);
  return resultOf(child);
}
