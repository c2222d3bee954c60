import { cpus, loadavg } from 'node:os';
import { Command } from 'commander';
import { connect } from '../src/index.js';
import { ssbOnCitus } from '../test/citus/ssb.js';
import { trafficOf } from '../test/citus/traffic.js';
import { ssbConfig } from './ssb/generate.js';
import { ssbQueries, unfilteredQuery, type BenchQuery } from './ssb/queries.js';
import { geometricMean, printRow, race, time } from './ssb/timing.js';

const program = new Command('npm run bench:citus --')
  .description('Times the Star Schema Benchmark on the Citus at TEST_CITUS_URL, and counts the bytes moved.')
  .option('--scale <factor>', '1 is six million facts', Number, 0.1)
  .option('--runs <count>', 'timings of each query, whose median counts', Number, 5)
  .option('--by <column>', "the facts' distribution column", 'lo_orderkey');
const { scale, runs, by } = program.parse().opts<{ scale: number; runs: number; by: string }>();
if (!(scale > 0 && runs >= 1)) program.error('--scale and --runs take positive numbers.');

const { pool, drop } = await ssbOnCitus(scale, by);
try {
  const db = await connect({ config: ssbConfig, pool });
  const { rows } = await pool.query<Record<string, string>>(`
    SELECT current_setting('server_version') AS postgres, current_setting('citus.version') AS citus,
      (SELECT count(*) FROM lineorder) AS rows`);
  console.log(`${cpus().length} × ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}`, rows[0]);
  console.log(`distributed by ${by}, 5% of keys in conflict, median of ${runs}\n`);

  const measure = async ({ name, sql }: BenchQuery): Promise<number> => {
    const { plain, live } = await race(runs, {
      plain: () => time(() => pool.query(sql)),
      live: () => time(() => db.query(sql)),
    });
    const ofPlain = await trafficOf(pool, sql, 'lineorder');
    const { fromFacts, toWorkers } = await trafficOf(pool, (await db.rewrite(sql)).sql, 'lineorder');
    const kB = [ofPlain.fromFacts, fromFacts, toWorkers].map((bytes) => (bytes / 1024).toFixed(1));
    printRow(name, plain.toFixed(0), live / plain, ...kB);
    return live / plain;
  };

  printRow('kB: out of the workers, and in', 'plain, ms', 'live ÷', 'plain out', 'live out', 'live in');
  const ratios: number[] = [];
  for (const query of ssbQueries) ratios.push(await measure(query));
  printRow('geometric mean', undefined, geometricMean(ratios));
  await measure(unfilteredQuery);
} finally {
  await drop();
}
