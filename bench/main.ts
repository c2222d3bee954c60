import { writeFile } from 'node:fs/promises';
import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import pg from 'pg';
import { PostgresServer } from '../src/demo/postgres/server.js';
import { connect } from '../src/index.js';
import {
  benchAnswers,
  createPeer,
  HEADINGS,
  meanOf,
  printResult,
  type Bench,
  type Result,
} from './answers.js';
import { TUNED } from './scaled.js';
import { benchCrowdedKey } from './ssb/crowded.js';
import { benchDiagnosis } from './ssb/diagnosis.js';
import type { Warehouse } from './ssb/generate.js';
import { printRow, time } from './ssb/timing.js';
import { benchLoad, benchRefresh } from './ssb/upkeep.js';
import { WAREHOUSES } from './warehouses/index.js';

const SETTINGS = {
  tuned: TUNED,
  modest: { shared_buffers: '2GB', work_mem: '64MB', max_parallel_workers_per_gather: 1, jit: 'off' },
  default: {},
};

interface Options extends Warehouse {
  readonly warehouse: readonly (keyof typeof WAREHOUSES)[];
  readonly settings: readonly (keyof typeof SETTINGS)[];
  readonly runs: number;
  readonly binaries?: string;
  readonly literal?: boolean;
  readonly quick?: boolean;
}

const between =
  (least: number, most: number) =>
  (text: string): number => {
    if (Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };

const program = new Command('npm run bench --')
  .description('Times queries on a throwaway Postgres: plain, over DISTINCT ON, live and stored.')
  .addOption(
    new Option('--warehouse <names...>', 'the warehouses')
      .choices(Object.keys(WAREHOUSES))
      .default(['ssb', 'narrow', 'retail']),
  )
  .option('--scale <factor>', '1 is six million facts in ssb and narrow', between(0.001, 100), 1)
  .option('--conflicts <share>', "the share of each table's keys that conflict", between(0, 1), 0.05)
  .addOption(
    new Option('--keys <kind>', 'what each key has: no index, a plain index, or a primary key')
      .choices(['bare', 'indexed', 'unique'])
      .default('indexed'),
  )
  .addOption(
    new Option('--settings <kinds...>', "the server's settings")
      .choices(Object.keys(SETTINGS))
      .default(['tuned', 'default']),
  )
  .option('--runs <count>', 'timings of each query, whose median counts', between(1, 100), 3)
  .option(
    '--binaries <folder>',
    'an installed Postgres to use in place of the embedded one: the folder above bin/',
  )
  .option('--literal', "also time the paper's literal m-Chase on ssb, and check the bounds against it")
  .option('--quick', 'leave out diagnosis and upkeep');

const options = program.parse().opts<Options>();
if (options.keys === 'unique' && (options.conflicts > 0 || options.warehouse.join() !== 'ssb')) {
  program.error('--keys unique needs --conflicts 0 and --warehouse ssb');
}

console.log(`${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB`);
console.log(
  `scale ${options.scale}, ${options.conflicts * 100}% of keys in conflict, ${options.keys} keys, median of ${options.runs}`,
);
const means = new Map<string, Result>();
for (const name of options.warehouse) {
  const server = await PostgresServer.launch({
    binaries: options.binaries,
    settings: { fsync: 'on', max_wal_size: '8GB' },
  });
  try {
    await benchWarehouse(server, name);
  } finally {
    await server.destroy();
  }
}
console.log();
printRow('geometric means, ÷ plain', ...HEADINGS);
for (const [label, mean] of means) printResult(label, mean);
printResult('all', meanOf([...means.values()]));
console.log(`\nNode's peak memory: ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`);

async function benchWarehouse(server: PostgresServer, name: keyof typeof WAREHOUSES): Promise<void> {
  const warehouse = WAREHOUSES[name];
  const withSettings = async <T>(
    kind: keyof typeof SETTINGS,
    work: (bench: Bench) => Promise<T>,
  ): Promise<T> => {
    const lines = Object.entries(SETTINGS[kind]).map(([setting, value]) => `${setting} = '${value}'\n`);
    await server.stop();
    await writeFile(join(server.dataDirectory, 'postgresql.auto.conf'), lines.join(''));
    await server.start();
    const client = new pg.Client(server.url);
    await client.connect();
    try {
      const db = await connect({ config: { keys: warehouse.keys }, pool: client });
      return await work({ client, db, runs: options.runs });
    } finally {
      await client.end();
    }
  };

  const build = await withSettings('tuned', async ({ client, db }) => {
    await warehouse.load(client, options);
    await createPeer(client, warehouse);
    const ms = await time(() => db.createStore());
    // Autovacuum should not run during the timings. The restart that follows makes a checkpoint.
    await client.query('VACUUM');
    const { rows } = await client.query<{ version: string; share: string }>(`
      SELECT current_setting('server_version') AS version,
        round(100 * sum(pg_total_relation_size(oid)) FILTER (WHERE relnamespace = 'starchase_store'::regnamespace)
          / sum(pg_total_relation_size(oid)) FILTER (WHERE relnamespace = 'public'::regnamespace)) AS share
      FROM pg_class WHERE relkind = 'r'`);
    const [{ version, share } = {}] = rows;
    console.log(
      `\n${name}, on Postgres ${version}: store built in ${(ms / 1000).toFixed(1)} s, ${share}% of the tables' size`,
    );
    return ms;
  });
  for (const kind of options.settings) {
    console.log();
    printRow(`${name}, ${kind} settings, ÷ plain`, ...HEADINGS);
    const results = await withSettings(kind, (bench) =>
      benchAnswers(bench, warehouse, options.literal === true),
    );
    means.set(`${name}, ${kind}`, meanOf(results));
  }
  if (name !== 'ssb' || options.quick || options.keys === 'unique') return;
  console.log();
  await withSettings('tuned', async (bench) => {
    await benchDiagnosis(bench);
    await benchCrowdedKey(bench);
    await benchRefresh(bench, build);
    await benchLoad(bench, join(server.dataDirectory, 'staged.txt'));
  });
}
