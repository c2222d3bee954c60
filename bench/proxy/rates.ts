import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { median, rounded } from '../figures.js';

export interface Load {
  readonly rounds: number;
  readonly clients: number;
}

/**
 * A new server process is slow until it has touched the shared buffers. PgBouncer keeps its processes from
 * run to run and the other routes get new ones, so counting these seconds would measure that, not the route.
 */
const WARM_UP_SECONDS = 4;
const A_DAY = 86_400;

/** A pgbench that keeps its connections, and runs only when it is its turn. */
async function startLoad(url: string, mode: string, clients: number) {
  const args = ['-n', '-S', '-M', mode, '-c', clients, '-j', 2, '-T', A_DAY, '--progress', 1];
  const child = spawn('pgbench', [...args.map(String), `${url}?sslmode=disable`]);
  const stop = () => child.kill('SIGKILL');
  process.once('exit', stop);
  const reports = createInterface(child.stderr)[Symbol.asyncIterator]();
  const lastRateOf = async (count: number): Promise<number> => {
    let rate = NaN;
    child.kill('SIGCONT');
    while (count-- > 0) {
      const { value: report } = await reports.next();
      rate = Number(/^progress: .* ([\d.]+) tps/.exec(report)?.[1]);
      if (Number.isNaN(rate)) throw new Error(`pgbench failed: ${report}`);
    }
    child.kill('SIGSTOP');
    return rate;
  };
  await lastRateOf(WARM_UP_SECONDS);
  // The first report covers the pause, and the second only what was left of a second.
  return { rate: () => lastRateOf(3), stop };
}

/** The routes take turns, and a ratio is taken within each round, so that drift hits them alike. */
export async function compareRates(
  routes: Record<'direct' | 'pgbouncer' | 'pipe' | 'starchase', string>,
  { rounds, clients }: Load,
): Promise<void> {
  console.log(`\npgbench -S with ${clients} clients, median of ${rounds} rounds of one second`);
  const table: Record<string, object> = {};
  for (const mode of ['simple', 'prepared']) {
    const loads = [];
    for (const url of [routes.direct, routes.pgbouncer, routes.pipe, routes.starchase]) {
      loads.push({ ...(await startLoad(url, mode, clients)), rates: [] as number[] });
    }
    for (let round = 0; round < rounds; round++) {
      for (const { rate, rates } of loads) rates.push(await rate());
    }
    for (const { stop } of loads) stop();
    const [direct, pgbouncer, pipe, starchase] = loads.map(({ rates }) => rates);
    const ratios = (rates: number[]): number[] => rates.map((rate, round) => rate / pgbouncer[round]);
    const sorted = ratios(starchase).sort((a, b) => a - b);
    table[mode] = {
      'direct tps': Math.round(median(direct)),
      'PgBouncer tps': Math.round(median(pgbouncer)),
      'starchase tps': Math.round(median(starchase)),
      '÷ PgBouncer': rounded(median(sorted)),
      quartiles: `${rounded(sorted[rounds >> 2])} to ${rounded(sorted[(rounds * 3) >> 2])}`,
      'bare pipe ÷ PgBouncer': rounded(median(ratios(pipe))),
    };
  }
  console.table(table);
}
