import { cpus, loadavg } from 'node:os';
import { Command } from 'commander';
import pg from 'pg';
import { PostgresServer } from '../src/demo/postgres/server.js';

export const TUNED = { shared_buffers: '3GB', work_mem: '256MB', random_page_cost: 1.1, jit: 'off' };

interface Size {
  readonly scale: number;
  readonly runs: number;
}

export interface ScaledBench {
  readonly script: string;
  readonly description: string;
  /** What the default scale stands for. */
  readonly scaleMeans: string;
  readonly defaults: Size;
}

/** Reads `--scale` and `--runs`, and runs a benchmark on a throwaway Postgres with tuned settings. */
export async function runScaled(
  { script, description, scaleMeans, defaults }: ScaledBench,
  bench: (client: pg.Client, size: Size) => Promise<void>,
): Promise<void> {
  const program = new Command(`npm run ${script} --`)
    .description(description)
    .option('--scale <factor>', scaleMeans, Number, defaults.scale)
    .option('--runs <count>', 'timings of each query, whose median counts', Number, defaults.runs);
  const { scale, runs } = program.parse().opts<Size>();
  if (!(scale > 0 && runs >= 1)) program.error('--scale and --runs take positive numbers.');

  console.log(`${cpus().length} × ${cpus()[0]?.model}, load ${loadavg()[0]?.toFixed(1)}`);
  console.log(`scale ${scale}, 5% of keys in conflict, median of ${runs}; the rewrite is not timed\n`);
  const server = await PostgresServer.launch({ settings: TUNED });
  const client = new pg.Client(server.url);
  try {
    await client.connect();
    await bench(client, { scale, runs });
  } finally {
    await client.end();
    await server.destroy();
  }
}
