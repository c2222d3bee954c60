import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { lchown, readdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

// Runs in a process of its own. Its input closes however ours ends, SIGKILL included. It then stops the
// process whose id it read last (SIGQUIT is Postgres's immediate shutdown) and removes the folder.
const WATCHDOG = `
  let input = '';
  process.stdin.on('data', (text) => (input += text)).on('close', async () => {
    const pid = Number(input.trim().split(' ').pop());
    const signal = (name) => { try { return pid > 0 && process.kill(pid, name); } catch { return false; } };
    signal('SIGQUIT');
    for (let waits = 0; waits < 250 && signal(0); waits++) await new Promise((go) => setTimeout(go, 20));
    require('node:fs').rmSync(process.argv[1], { recursive: true, force: true, maxRetries: 10 });
  });`;

/** A temporary folder, and one process at a time that runs in it. Neither outlives this process. */
export class Workspace {
  /** Postgres refuses to run as root. */
  private readonly account = process.getuid?.() === 0 ? accountOf('nobody') : undefined;
  readonly directory = mkdtempSync(
    join(this.account && !isPublic(tmpdir()) ? '/tmp' : tmpdir(), 'starchase-'),
  );
  private readonly logFile = join(this.directory, 'log');
  private readonly watchdog = spawn(process.execPath, ['-e', WATCHDOG, this.directory], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: {},
  });

  constructor() {
    this.watchdog.stdin.on('error', () => undefined);
  }

  /** Gives all files to the account that `run` uses. */
  async handOver(): Promise<void> {
    if (!this.account) return;
    const { uid, gid } = this.account;
    const paths = ['.', ...(await readdir(this.directory, { recursive: true }))];
    await Promise.all(paths.map((path) => lchown(join(this.directory, path), uid, gid)));
  }

  async run(program: string, args: readonly string[]): Promise<ChildProcess> {
    const log = openSync(this.logFile, 'a');
    // The user's PG* variables describe another server.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('PG')));
    const child = spawn(program, args, {
      ...this.account,
      cwd: this.directory,
      env: { ...env, LC_ALL: 'C' },
      detached: true,
      stdio: ['ignore', log, log],
    });
    closeSync(log);
    this.watchdog.stdin.write(` ${child.pid ?? 0}`);
    child.once('exit', () => this.watchdog.stdin.write(' 0'));
    await once(child, 'spawn');
    return child;
  }

  /** All that its processes have printed. */
  log(): string {
    return readFileSync(this.logFile, 'utf8');
  }

  async remove(): Promise<void> {
    this.watchdog.stdin.end();
    await exitOf(this.watchdog);
  }
}

export function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

export async function exitOf(child: ChildProcess): Promise<number | null> {
  if (!hasExited(child)) await once(child, 'exit');
  return child.exitCode;
}

function accountOf(user: string): { uid: number; gid: number } {
  const id = (flag: string): number => Number(execFileSync('id', [flag, user], { encoding: 'utf8' })) | 0;
  return { uid: id('-u'), gid: id('-g') };
}

/** Whether every account can enter it. */
function isPublic(directory: string): boolean {
  const path = realpathSync(directory);
  return (statSync(path).mode & 0o001) !== 0 && (dirname(path) === path || isPublic(dirname(path)));
}
