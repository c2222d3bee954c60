import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** PgBouncer on a free port, in front of the server at `db`, for the role in it. */
export async function startPgBouncer(db: string, settings: Record<string, string | number>) {
  const url = new URL(db);
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');

  const folder = mkdtempSync(join(tmpdir(), 'starchase-pgbouncer-'));
  chmodSync(folder, 0o755);
  const all = {
    ...{ listen_addr: '127.0.0.1', listen_port: port, unix_socket_dir: '' },
    ...{ auth_type: 'scram-sha-256', auth_file: join(folder, 'users'), stats_period: 86_400 },
    ...{ log_connections: 0, log_disconnections: 0, ...settings },
  };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}\n`);
  writeFileSync(all.auth_file, `"${url.username}" "${decodeURIComponent(url.password)}"\n`);
  writeFileSync(
    join(folder, 'ini'),
    `[databases]\n* = host=${url.hostname} port=${url.port}\n[pgbouncer]\n${lines.join('')}`,
  );
  // It refuses to run as root.
  const child = spawn('pgbouncer', [
    ...(process.getuid?.() === 0 ? ['-u', 'nobody'] : []),
    join(folder, 'ini'),
  ]);
  const exited = once(child, 'close');
  let log = '';
  await new Promise<void>((resolve, reject) => {
    child.stderr.on('data', (text) => (log += text).includes('process up') && resolve());
    exited.then(() => reject(new Error(log)), reject);
  });
  url.host = `127.0.0.1:${port}`;
  return {
    url: url.href,
    pid: child.pid,
    async stop() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true });
    },
  };
}
