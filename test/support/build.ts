import { mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Strips the source's types once, since tsx would double the start-up time of each command that a test runs. */
export async function buildCli() {
  const folder = mkdtempSync(join(tmpdir(), 'starchase-build-'));
  for (const name of ['node_modules', 'package.json', 'sql'])
    symlinkSync(join(ROOT, name), join(folder, name));
  const files = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' });
  await build({
    entryPoints: files.filter((file) => file.endsWith('.ts')).map((file) => join(ROOT, 'src', file)),
    outdir: join(folder, 'dist'),
    target: 'node20',
  });
  return { main: join(folder, 'dist/cli/main.js'), remove: () => rmSync(folder, { recursive: true }) };
}
