import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createFolder, resultOf, spawnCli } from '../support/cli.js';

const patiently = { timeout: 60_000, interval: 5 };

/** The demo, with a temporary folder of its own in which to see what it leaves. */
function startDemo(...flags: string[]) {
  const folder = createFolder();
  onTestFinished(folder.remove);
  chmodSync(folder.path, 0o755);
  const workspaces = () => readdirSync(folder.path).filter((name) => name.startsWith('starchase-'));
  // Slim containers have no ps. There the folder alone tells, since it goes after the server.
  const processes = () =>
    (spawnSync('ps', ['-Awwo', 'args'], { encoding: 'utf8' }).stdout ?? '')
      .split('\n')
      .filter((line) => line.includes(folder.path));
  const env = { TMPDIR: folder.path, PGSSLMODE: 'require', PGDATABASE: 'other', PGSERVICE: 'none' };
  return {
    child: spawnCli(['demo', ...flags], { env }),
    has: (file: string) => workspaces().some((name) => existsSync(join(folder.path, name, file))),
    leftovers: () => [...workspaces(), ...processes()],
  };
}

test('fits one screen, matches the README, and leaves nothing behind', async () => {
  const pages = createFolder();
  onTestFinished(pages.remove);
  const report = join(pages.path, 'demo.html');
  const demo = startDemo('--report', report);
  const { code, stdout, stderr } = await resultOf(demo.child);
  expect({ code, stderr }).toEqual({ code: 0, stderr: `done: wrote ${report}\n` });
  expect(readFileSync(report, 'utf8')).toMatch(/<h2>Share of franchises<.*settled by the prefer rule/s);
  expect(demo.leftovers()).toEqual([]);

  const lines = stdout.trimEnd().split('\n');
  expect(lines.length).toBeLessThanOrEqual(40);
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
  expect(stdout).toMatch(/store +6 +city +Lyon or Paris/);
  expect(lines.at(-3)).toMatch(/^store +6 +city +Lyon \| Paris .* 76\.4%$/);

  const [, plain, glb, lub] = /revenue of ([\d.]+)\.\n.*between ([\d.]+) and ([\d.]+)\./
    .exec(stdout)!
    .map(Number);
  expect(lub - glb).toBeCloseTo(3600 - 3060);
  expect(plain).toBeGreaterThan(lub);

  const [, least, most, inflated] = /^Franchise +(\d+) +(\d+) +(\d+)/m.exec(stdout)!.map(Number);
  expect([least, most]).toEqual([38, 41]);
  expect(inflated).toBeGreaterThan(most);

  const readme = readFileSync(new URL('../../README.md', import.meta.url), 'utf8');
  const cities = lines.filter((line) => line.includes('█'));
  expect(cities).toHaveLength(5);
  for (const line of cities) expect(readme).toContain(line);
});

test.each([
  ['SIGKILL', 'data/PG_VERSION'],
  ['SIGKILL', 'data/postmaster.opts'],
  ['SIGINT', 'data/postmaster.opts'],
] as const)('leaves nothing behind after %s once %s exists', async (signal, file) => {
  const demo = startDemo();
  await expect.poll(() => demo.has(file), patiently).toBe(true);
  demo.child.kill(signal);
  await expect.poll(demo.leftovers, { ...patiently, interval: 100 }).toEqual([]);
});
