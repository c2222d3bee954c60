/**
 * What the proxy costs, side by side in one run: npm run bench:proxy [-- --rounds 21 --clients 8].
 * It needs pgbench and pgbouncer on the PATH, and runs the built proxy, as users do.
 */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { loadWarehouse } from '../../src/demo/warehouse.js';
import { startPgBouncer } from '../../test/proxy/support/pgbouncer.js';
import { createFolder } from '../../test/support/cli.js';
import { startServer } from '../../test/support/server.js';
import { compareLatency } from './latency.js';
import { compareRates } from './rates.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const PIPE = fileURLToPath(new URL('bare-pipe.js', import.meta.url));

// pgbench's table has a declared key too, so that its name alone does not settle that a query is harmless.
const CONFIG = {
  keys: { sales: ['sale_id'], store: ['store_id'], product: ['product_id'], pgbench_accounts: ['aid'] },
};

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '21' },
    clients: { type: 'string', default: '8' },
  },
});
const load = { rounds: Number(flags.rounds), clients: Number(flags.clients) };

/** Runs a Node program in front of the server at `db`. Its first line says where it listens. */
async function startInFront(db: string, args: string[]) {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const [line] = await once(createInterface(child.stderr), 'line');
  const { port } = JSON.parse(line).listen;
  return { url: Object.assign(new URL(db), { port }).href, stop: () => child.kill() };
}

console.log(
  `${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0]?.toFixed(2)}`,
);
const cleanups: (() => unknown)[] = [];
try {
  const folder = createFolder({ 'starchase.json': JSON.stringify(CONFIG) });
  cleanups.push(folder.remove);
  const server = await startServer();
  cleanups.push(() => server.destroy());
  execFileSync('pgbench', ['--initialize', '--scale=5', `${server.url}?sslmode=disable`], { stdio: 'pipe' });
  await loadWarehouse(server.url);
  const pooler = await startPgBouncer(server.url, { pool_mode: 'session', default_pool_size: load.clients });
  cleanups.push(pooler.stop);
  const pipe = await startInFront(server.url, [PIPE, new URL(server.url).port]);
  cleanups.push(pipe.stop);
  const options = ['--db', server.url, '--listen', '0', '--config', join(folder.path, 'starchase.json')];
  const proxy = await startInFront(server.url, [MAIN, 'proxy', ...options]);
  cleanups.push(proxy.stop);

  const routes = { direct: server.url, pgbouncer: pooler.url, pipe: pipe.url, starchase: proxy.url };
  await compareRates(routes, load);
  await compareLatency(routes, CONFIG);
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
