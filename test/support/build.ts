import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** These load files from beside their own, or are loaded too seldom to be worth bundling. */
const UNBUNDLED = [
  'libpg-query',
  'pg-native',
  'pino',
  'prom-client',
  'kysely',
  'linkedom',
  '@observablehq/plot',
];

/**
 * Bundles the package once, since a command that a test runs would spend most of its time on finding and loading
 * modules. .ci/package runs the commands of the real build.
 */
export async function buildCli() {
  const folder = mkdtempSync(join(tmpdir(), 'starchase-build-'));
  for (const name of ['node_modules', 'package.json', 'sql'])
    symlinkSync(join(ROOT, name), join(folder, name));
  await build({
    entryPoints: ['cli/main.ts', 'index.ts', 'kysely.ts'].map((file) => join(ROOT, 'src', file)),
    outdir: join(folder, 'dist'),
    // As deep as the modules that look for sql/ and package.json.
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    external: UNBUNDLED,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    // The CommonJS dependencies require Node's own modules.
    banner: { js: `const require = process.getBuiltinModule('module').createRequire(import.meta.url);` },
  });
  return { main: join(folder, 'dist/cli/main.js'), remove: () => rmSync(folder, { recursive: true }) };
}
