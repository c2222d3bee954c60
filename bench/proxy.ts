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
const PIPE = fileURLToPath(new URL('bare-pipe.js', import.meta.url));
const SAMPLES = 300;
const BLOCK = 20;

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

/** Runs a Node program in front of the server at `db`. Its first line says where it listens. */
async function startInFront(db: string, args: string[]) {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const [line] = await once(createInterface(child.stderr), 'line');
  const { port } = JSON.parse(line).listen;
  return { url: Object.assign(new URL(db), { port }).href, stop: () => child.kill() };
}

/** The routes take turns, and a ratio is taken within each round, so that drift hits them alike. */
async function compareRates(
  routes: Record<'direct' | 'pgbouncer' | 'pipe' | 'starchase', string>,
): Promise<void> {
  console.log(
    `\npgbench -S with ${flags.clients} clients, median of ${flags.rounds} rounds of ${flags.seconds} s`,
  );
  const table: Record<string, object> = {};
  for (const mode of ['simple', 'prepared']) {
    const rate = (url: string, seconds = flags.seconds): Promise<number> =>
      pgbench(url, '-n', '-S', '-M', mode, '-c', flags.clients, '-j', '2', '-T', seconds);
    for (const url of [routes.pipe, routes.starchase]) await rate(url, '2');
    const rounds: Record<keyof typeof routes, number>[] = [];
    while (rounds.length < Number(flags.rounds)) {
      rounds.push({
        direct: await rate(routes.direct),
        pgbouncer: await rate(routes.pgbouncer),
        pipe: await rate(routes.pipe),
        starchase: await rate(routes.starchase),
      });
    }
    const ratios = rounds.map((round) => round.starchase / round.pgbouncer);
    table[mode] = {
      'direct tps': Math.round(median(rounds.map((round) => round.direct))),
      'PgBouncer tps': Math.round(median(rounds.map((round) => round.pgbouncer))),
      'starchase tps': Math.round(median(rounds.map((round) => round.starchase))),
      '÷ PgBouncer': rounded(median(ratios)),
      'bare pipe ÷ PgBouncer': rounded(median(rounds.map((round) => round.pipe / round.pgbouncer))),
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
  // Every constant lets all rows pass, so this one stands for them all.
  const rewritten = (await db.rewrite(analytic(0))).sql;
  const expected = JSON.stringify((await direct.query(rewritten)).rows);
  const timed = async (client: pg.Client, sql: string, before: string): Promise<number> => {
    await direct.query(before);
    const start = performance.now();
    const { rows } = await client.query(sql);
    const ms = performance.now() - start;
    if (JSON.stringify(rows) !== expected) throw new Error(`The answers differ for ${sql}`);
    return ms;
  };
  const measure = async (sqlOf: (sample: number) => string, before = 'SELECT') => {
    const [theirs, ours]: number[][] = [[], []];
    // In blocks: work that one route leaves behind, such as garbage collection, would slow the other's next query.
    for (let end = BLOCK; end <= SAMPLES; end += BLOCK) {
      while (theirs.length < end) theirs.push(await timed(direct, rewritten, before));
      while (ours.length < end) ours.push(await timed(proxied, sqlOf(ours.length), before));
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
  const pipe = await startInFront(server.url, [PIPE, new URL(server.url).port]);
  cleanups.push(pipe.stop);
  const config = ['--config', join(folder.path, 'starchase.json')];
  const proxy = await startInFront(server.url, [
    MAIN,
    'proxy',
    '--db',
    server.url,
    '--listen',
    '0',
    ...config,
  ]);
  cleanups.push(proxy.stop);

  await compareRates({ direct: server.url, pgbouncer: pooler.url, pipe: pipe.url, starchase: proxy.url });
  await compareLatency(server.url, proxy.url);
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
