import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
const MAIN = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));
const BUILT = process.env.TEST_CLI_MAIN;

/** Optimising the parser's WebAssembly would take a third of a short command's time. */
const V8_FLAGS = ['--no-wasm-dynamic-tiering', '--no-wasm-tier-up'];

/** The program and the arguments that stand for `starchase`. */
export const STARCHASE = [process.execPath, ...V8_FLAGS, ...(BUILT ? [BUILT] : ['--import', TSX, MAIN])];

export interface CliOptions {
  input?: string | Uint8Array;
  env?: Record<string, string | undefined>;
  cwd?: string;
}

export interface CliResult {
  code: number | null;
  stdout: string;
  stderr: string;
}

/** Starts the command line as a real process, which sees none of the developer's own connection variables. */
export function spawnCli(args: string[], { input = '', env, cwd }: CliOptions = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(PG|DATABASE_URL|STARCHASE_)/.test(name),
  );
  const child = spawn(STARCHASE[0], [...STARCHASE.slice(1), ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
  });
  child.stdin.on('error', () => undefined).end(input);
  return child;
}

export async function resultOf(child: ChildProcessWithoutNullStreams): Promise<CliResult> {
  let [stdout, stderr] = ['', ''];
  child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  const [code] = await once(child, 'close');
  return { code, stdout, stderr };
}

export function runCli(args: string[], options: CliOptions = {}): Promise<CliResult> {
  return resultOf(spawnCli(args, options));
}

/** A temporary folder that holds these files. */
export function createFolder(files: Record<string, string | Uint8Array> = {}) {
  const path = mkdtempSync(join(tmpdir(), 'starchase-test-'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(path, name), content);
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}
