import { spawn } from 'node:child_process';
import { resultOf } from '../../support/cli.js';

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
