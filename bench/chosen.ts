import assert from 'node:assert/strict';
import { connect, type QueryOptions } from '../src/index.js';
import { runScaled } from './scaled.js';
import { generate, ssbConfig } from './ssb/generate.js';
import { ssbQueries, unfilteredQuery } from './ssb/queries.js';
import { ssbTables } from './ssb/tables.js';
import { geometricMean, printRow, race, time } from './ssb/timing.js';

/** A window keeps it from being one star block. */
const RANKED = `
  SELECT p_brand1, sum(lo_revenue), rank() OVER (ORDER BY sum(lo_revenue))
  FROM lineorder JOIN part ON p_partkey = lo_partkey JOIN supplier ON s_suppkey = lo_suppkey
  WHERE p_category = 'MFGR#12' AND s_region = 'AMERICA' GROUP BY 1`;

const LOOKUPS = {
  'by key': 'SELECT * FROM lineorder WHERE lo_orderkey = 77',
  'by key, with its part':
    'SELECT * FROM lineorder JOIN part ON p_partkey = lo_partkey WHERE lo_orderkey = 77',
  'LIMIT 10': 'SELECT * FROM lineorder LIMIT 10',
  'the last 10 by key': 'SELECT * FROM lineorder ORDER BY lo_orderkey DESC, lo_linenumber DESC LIMIT 10',
};

const BENCH = {
  script: 'bench:chosen',
  description: 'Times the chosen repair on the Star Schema Benchmark.',
  scaleMeans: '1 is six million facts',
  defaults: { scale: 1, runs: 3 },
};

await runScaled(BENCH, async (client, { scale, runs }) => {
  await generate(client, { scale, conflicts: 0.05, keys: 'indexed' });
  const db = await connect({ config: ssbConfig, pool: client });
  await db.createStore();
  await client.query('VACUUM');

  /** What people write by hand. It keeps any one row of each key. With nested loops, some queries on it take minutes. */
  const distinctOn = ssbTables(scale).map(
    ({ name, key }) =>
      `${name} AS NOT MATERIALIZED (SELECT DISTINCT ON (${key.join()}) * FROM public.${name} ORDER BY ${key.join()})`,
  );
  const timer = (sql: string) => (): Promise<number> => time(() => client.query(sql));
  const rewritten = async (sql: string, options: QueryOptions): Promise<string> =>
    (await db.rewrite(sql, options)).sql;
  const bothWays = async (sql: string): Promise<[live: string, stored: string]> => [
    await rewritten(sql, { answers: 'chosen', bounds: 'none', live: true }),
    await rewritten(sql, { answers: 'chosen', bounds: 'none' }),
  ];

  const measure = async (name: string, sql: string): Promise<number[]> => {
    const [live, stored] = await bothWays(sql);
    const lines = async (sql: string): Promise<string[]> =>
      (await client.query(sql)).rows.map((row) => JSON.stringify(row)).sort();
    assert.deepEqual(await lines(stored), await lines(live), `${name}: stored and live disagree`);
    const times = await race(runs, {
      plain: timer(sql),
      byHand: timer(`SET LOCAL enable_nestloop = off; WITH ${distinctOn.join(', ')} ${sql}`),
      live: timer(live),
      stored: timer(stored),
      possible: timer(await rewritten(sql, { answers: 'possible' })),
      ranged: timer(await rewritten(sql, { answers: 'chosen' })),
    });
    const ratios = [times.stored / times.plain, times.live / times.byHand, times.ranged / times.possible];
    printRow(name, times.plain.toFixed(0), ...ratios);
    return ratios;
  };

  printRow('', 'plain, ms', 'stored ÷', 'live ÷', 'ranges ÷');
  printRow('', '', 'plain', 'DISTINCT', 'possible');
  const all: number[][] = [];
  for (const { name, sql } of ssbQueries) all.push(await measure(name, sql));
  printRow(
    'geometric mean',
    undefined,
    ...[0, 1, 2].map((way) => geometricMean(all.map((ratios) => ratios[way] ?? NaN))),
  );
  await measure(unfilteredQuery.name, unfilteredQuery.sql);
  await measure('with a window', RANKED);

  console.log();
  printRow('ms', 'plain', 'live', 'stored');
  for (const [name, sql] of Object.entries(LOOKUPS)) {
    const [live, stored] = await bothWays(sql);
    printRow(
      name,
      ...Object.values(await race(runs, { plain: timer(sql), live: timer(live), stored: timer(stored) })),
    );
  }
});
