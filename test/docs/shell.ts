import { spawn } from 'node:child_process';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { STARCHASE } from '../support/cli.js';
import { createDemo } from '../support/demo.js';

/** A reader's shell: `starchase` is on the path, and DATABASE_URL names the demo warehouse. */
export async function openShell() {
  const demo = await createDemo();
  onTestFinished(demo.remove);
  const bin = join(demo.cwd, 'bin');
  mkdirSync(bin);
  const programs = { starchase: `exec '${STARCHASE.join("' '")}' "$@"`, npx: 'exec "$@"' };
  for (const [name, script] of Object.entries(programs)) {
    writeFileSync(join(bin, name), `#!/bin/sh\n${script}\n`);
    chmodSync(join(bin, name), 0o755);
  }
  const env = { PATH: `${bin}:${process.env.PATH}`, HOME: demo.cwd, DATABASE_URL: demo.url, LANG: 'C.UTF-8' };
  return {
    cwd: demo.cwd,
    start: (script: string) => spawn('bash', ['-eo', 'pipefail', '-c', script], { cwd: demo.cwd, env }),
  };
}
