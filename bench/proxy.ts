/**
 * What the proxy costs, side by side in one run: npm run bench:proxy [-- --seconds 3 --rounds 5 --clients 8].
 * It needs pgbench and pgbouncer on the PATH, and runs the built proxy, as users do.
 */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import pg from 'pg';
import { loadWarehouse } from '../src/demo/warehouse.js';
import { connect } from '../src/index.js';
import { startPgBouncer } from '../test/proxy/support/pgbouncer.js';
import { createFolder } from '../test/support/cli.js';
import { startServer } from '../test/support/server.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const SAMPLES = 300;

// pgbench's table has a declared key too, so that its name alone does not settle that a query is harmless.
const CONFIG = {
  keys: { sales: ['sale_id'], store: ['store_id'], product: ['product_id'], pgbench_accounts: ['aid'] },
};

const analytic = (constant: number): string => `
  SELECT city, sum(amount) AS revenue, count(*) FROM sales JOIN store USING (store_id)
  WHERE amount > -${constant} GROUP BY city ORDER BY city`;

const { values: flags } = parseArgs({
  options: {
    seconds: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '5' },
    clients: { type: 'string', default: '8' },
  },
});

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;

const rounded = (value: number): number => Number(value.toFixed(2));

async function pgbench(url: string, ...args: string[]): Promise<number> {
  const { stdout } = await promisify(execFile)('pgbench', [...args, `${url}?sslmode=disable`]);
  return Number(/^tps = ([\d.]+)/m.exec(stdout)?.[1]);
}

async function startProxy(db: string, config: string) {
  const args = [MAIN, 'proxy', '--db', db, '--config', config, '--listen', '0'];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const [line] = await once(createInterface(child.stderr), 'line');
  const { port } = JSON.parse(line).listen;
  return { url: Object.assign(new URL(db), { port }).href, stop: () => child.kill() };
}

/** The routes take turns, and a ratio is taken within each round, so that drift hits them alike. */
async function compareRates(routes: Record<'direct' | 'pgbouncer' | 'starchase', string>): Promise<void> {
  console.log(
    `\npgbench -S with ${flags.clients} clients, median of ${flags.rounds} rounds of ${flags.seconds} s`,
  );
  const table: Record<string, object> = {};
  for (const mode of ['simple', 'prepared']) {
    const rate = (url: string, seconds = flags.seconds): Promise<number> =>
      pgbench(url, '-n', '-S', '-M', mode, '-c', flags.clients, '-j', '2', '-T', seconds);
    await rate(routes.starchase, '2');
    const rounds: Record<keyof typeof routes, number>[] = [];
    while (rounds.length < Number(flags.rounds)) {
      rounds.push({
        direct: await rate(routes.direct),
        pgbouncer: await rate(routes.pgbouncer),
        starchase: await rate(routes.starchase),
      });
    }
    const ratios = rounds.map((round) => round.starchase / round.pgbouncer);
    table[mode] = {
      'direct tps': Math.round(median(rounds.map((round) => round.direct))),
      'PgBouncer tps': Math.round(median(rounds.map((round) => round.pgbouncer))),
      'starchase tps': Math.round(median(rounds.map((round) => round.starchase))),
      '÷ PgBouncer': rounded(median(ratios)),
      range: `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
    };
  }
  console.table(table);
}

/** A query through the proxy, against its rewritten SQL sent directly. */
async function compareLatency(directUrl: string, proxyUrl: string): Promise<void> {
  const [direct, proxied] = [new pg.Client(directUrl), new pg.Client(proxyUrl)];
  await Promise.all([direct.connect(), proxied.connect()]);
  const db = await connect({ config: CONFIG, pool: direct });
  const timed = async (client: pg.Client, sql: string) => {
    const start = performance.now();
    const { rows } = await client.query(sql);
    return { ms: performance.now() - start, rows: JSON.stringify(rows) };
  };
  const measure = async (sqlOf: (sample: number) => string, between = 'SELECT') => {
    const queries = Array.from({ length: SAMPLES }, (_, sample) => sqlOf(sample));
    const rewritten = new Map<string, string>();
    for (const sql of new Set(queries)) rewritten.set(sql, (await db.rewrite(sql)).sql);
    const [theirs, ours]: number[][] = [[], []];
    for (const sql of queries) {
      await direct.query(between);
      const [plain, through] = [await timed(direct, rewritten.get(sql) ?? ''), await timed(proxied, sql)];
      if (plain.rows !== through.rows) throw new Error(`The answers differ for ${sql}`);
      theirs.push(plain.ms);
      ours.push(through.ms);
    }
    const [base, total] = [median(theirs), median(ours)];
    return {
      'rewritten, direct': rounded(base),
      'through the proxy': rounded(total),
      added: rounded(total - base),
    };
  };
  console.log(`\nAn analytic query on the demo warehouse, median of ${SAMPLES} runs, in ms`);
  console.table({
    new: await measure((sample) => analytic(sample + 1)),
    repeated: await measure(() => analytic(0)),
    'repeated, with a commit before each': await measure(
      () => analytic(0),
      'UPDATE pgbench_branches SET bbalance = 0',
    ),
  });
  await Promise.all([direct.end(), proxied.end()]);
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
  await pgbench(server.url, '--initialize', '--quiet', '--scale=5');
  await loadWarehouse(server.url);
  const pooler = await startPgBouncer(server.url, { pool_mode: 'session', default_pool_size: flags.clients });
  cleanups.push(pooler.stop);
  const proxy = await startProxy(server.url, join(folder.path, 'starchase.json'));
  cleanups.push(proxy.stop);

  await compareRates({ direct: server.url, pgbouncer: pooler.url, starchase: proxy.url });
  await compareLatency(server.url, proxy.url);
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
