import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { resultOf, spawnCli, STARCHASE } from '../support/cli.js';
import { BY_CITY, useShop } from './shop.js';

const shop = useShop();
const patiently = { timeout: 60_000, interval: 50 };

async function waitEvents(marker: string) {
  const { rows } = await shop.database.pool.query(
    `SELECT wait_event FROM pg_stat_activity
     WHERE datname = current_database() AND state = 'active' AND query LIKE $1`,
    [`%${marker}%`],
  );
  return rows.map((row) => row.wait_event);
}

test('Ctrl-C cancels the query on the server, and the rest of the script', async () => {
  const child = spawnCli(['query', 'select pg_sleep(600); create table too_late ()'], shop.options());
  const result = resultOf(child);
  await expect.poll(() => waitEvents('pg_sleep'), patiently).toEqual(['PgSleep']);
  child.kill('SIGINT');

  expect(await result).toEqual({ code: 130, stdout: '', stderr: '' });
  await expect.poll(() => waitEvents('pg_sleep'), patiently).toEqual([]);
  expect((await shop.database.pool.query("select to_regclass('too_late') as t")).rows).toEqual([{ t: null }]);
});

test.each(['csv', 'json'])(
  '%s streams at the pace of its reader, and a closed pipe ends it quietly',
  async (format) => {
    const endless = 'select generate_series(1, 1e15::bigint) as n';
    const child = spawnCli(['query', endless, '--format', format], shop.options());
    await once(child.stdout, 'readable');
    expect(String(child.stdout.read())).toMatch(/^(n\n1\n2\n|\[\n\{"n":1\},\n)/);
    await expect.poll(() => waitEvents('generate_series'), patiently).toEqual(['ClientWrite']);

    child.stdout.destroy();
    expect(await resultOf(child)).toMatchObject({ code: 0, stderr: '' });
    await expect.poll(() => waitEvents('generate_series'), patiently).toEqual([]);
  },
);

// script(1) of util-linux gives the command a real terminal.
const hasScript = spawnSync('script', ['--version']).status === 0;

test.runIf(hasScript)(
  'a terminal gets bars that fill its width, in colour unless NO_COLOR is set',
  async () => {
    const command = `stty cols 50; ${[...STARCHASE, 'query', BY_CITY].map((word) => `'${word}'`).join(' ')}`;
    const onTerminal = async (NO_COLOR: string) => {
      const { cwd, env } = shop.options({ env: { NO_COLOR, TERM: 'xterm', PATH: process.env.PATH } });
      return (await resultOf(spawn('script', ['-qec', command, '/dev/null'], { cwd, env }))).stdout;
    };
    const plain = await onTerminal('1');
    expect(plain).toContain('Paris         7      107  █▒▒▒▒▒▒▒▒▒▒▒▒▒▒▒▒  t');
    expect(plain).not.toContain('\x1b');
    expect(await onTerminal('')).toContain('\x1b[33m▒');
  },
);
