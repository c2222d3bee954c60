import { cpus, totalmem } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import pg from 'pg';
import { PostgresServer } from '../../src/demo/postgres/server.js';
import { connect } from '../../src/index.js';
import { benchAnswers, benchCrowdedKey, type Bench } from './answers.js';
import { benchDiagnosis } from './diagnosis.js';
import { generate, ssbConfig, type Warehouse } from './generate.js';
import { time } from './timing.js';
import { benchLoad, benchRefresh } from './upkeep.js';

const SETTINGS = {
  tuned: { shared_buffers: '3GB', work_mem: '256MB', random_page_cost: 1.1, jit: 'off', max_wal_size: '8GB' },
  default: {},
};

interface Options extends Warehouse {
  readonly runs: number;
  readonly settings: keyof typeof SETTINGS;
  readonly binaries?: string;
  readonly quick?: boolean;
}

const between =
  (least: number, most: number) =>
  (text: string): number => {
    if (Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };

const program = new Command('npm run bench --')
  .description(
    'Times the Star Schema Benchmark on a throwaway Postgres: plain, literal m-Chase, live, stored.',
  )
  .option('--scale <factor>', '1 is six million facts', between(0.001, 100), 1)
  .option('--conflicts <share>', "the share of each table's keys that conflict", between(0, 1), 0.05)
  .addOption(
    new Option('--keys <kind>', 'what each key has: no index, a plain index, or a primary key')
      .choices(['bare', 'indexed', 'unique'])
      .default('indexed'),
  )
  .addOption(
    new Option('--settings <kind>', "the server's settings").choices(Object.keys(SETTINGS)).default('tuned'),
  )
  .option('--runs <count>', 'timings of each query, whose median counts', between(1, 100), 5)
  .option(
    '--binaries <folder>',
    'an installed Postgres to use in place of the embedded one: the folder above bin/',
  )
  .option('--quick', 'only plain, live and stored');

const options = program.parse().opts<Options>();
if (options.keys === 'unique' && options.conflicts > 0) program.error('--keys unique needs --conflicts 0');

const server = await PostgresServer.launch({
  binaries: options.binaries,
  settings: { ...SETTINGS[options.settings], fsync: 'on' },
});
const client = new pg.Client(server.url);
try {
  await client.connect();
  await run(options);
} finally {
  await client.end();
  await server.destroy();
}

async function run({ scale, conflicts, keys, settings, runs, quick }: Options): Promise<void> {
  const { rows } = await client.query<{ server_version: string }>('SHOW server_version');
  console.log(`${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB`);
  console.log(`Postgres ${rows[0]?.server_version}, ${settings} settings`);
  console.log(`scale ${scale}, ${conflicts * 100}% of keys in conflict, ${keys} keys, median of ${runs}`);

  await generate(client, { scale, conflicts, keys });
  const bench: Bench = { client, runs, db: await connect({ config: ssbConfig, pool: client }) };
  const build = await time(() => bench.db.createStore());
  console.log(`store built in ${(build / 1000).toFixed(1)} s\n`);
  // Neither autovacuum nor a checkpoint should run during the timings.
  await client.query('VACUUM');
  await client.query('CHECKPOINT');

  await benchAnswers(bench, !quick);
  if (!quick && keys !== 'unique') {
    console.log();
    await benchDiagnosis(bench);
    await benchCrowdedKey(bench);
    await benchRefresh(bench, build);
    await benchLoad(bench, join(server.dataDirectory, 'staged.txt'));
  }
  console.log(`\nNode's peak memory: ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`);
}
