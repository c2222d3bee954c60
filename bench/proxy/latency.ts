import pg from 'pg';
import { connect } from '../../src/index.js';
import { mean, median, rounded } from '../figures.js';

type Route = 'direct' | 'pipe' | 'starchase';

interface Case {
  /** Whether the proxy gets another constant each time. */
  readonly isNew?: true;
  readonly protocol?: { name: string } | { queryMode: 'extended' };
  readonly inTransaction?: true;
  /** Run on another connection before each query. */
  readonly meanwhile?: string;
}

const COMMIT = 'UPDATE pgbench_branches SET bbalance = 0';

const CASES: Record<string, Case> = {
  new: { isNew: true },
  'new, with a commit before each': { isNew: true, meanwhile: COMMIT },
  repeated: {},
  'repeated, extended protocol': { protocol: { queryMode: 'extended' } },
  'repeated, prepared': { protocol: { name: 'analytic' } },
  'repeated, in a transaction': { inTransaction: true },
  'repeated, with a commit before each': { meanwhile: COMMIT },
};

const BLOCKS = 100;
/** Work that one route leaves behind, such as garbage collection, slows only the start of the next block. */
const BLOCK = 10;

const analytic = (constant: number): string => `
  SELECT city, sum(amount) AS revenue, count(*) FROM sales JOIN store USING (store_id)
  WHERE amount > -${constant} GROUP BY city ORDER BY city`;

async function open(url: string): Promise<pg.Client> {
  const client = new pg.Client(url);
  await client.connect();
  return client;
}

/** A query through the proxy, against its rewritten SQL sent directly and through a bare pipe. */
export async function compareLatency(routes: Record<Route, string>, config: object): Promise<void> {
  const [other, direct, pipe, proxied] = await Promise.all(
    [routes.direct, routes.direct, routes.pipe, routes.starchase].map(open),
  );
  // Every constant lets all rows pass, so this one stands for them all.
  const { sql: rewritten } = await (await connect({ config, pool: other })).rewrite(analytic(0));
  const expected = JSON.stringify((await other.query(rewritten)).rows);
  let constant = 0;

  async function timeBlock(client: pg.Client, { isNew, protocol, inTransaction, meanwhile }: Case) {
    const times: number[] = [];
    if (inTransaction) await client.query('BEGIN');
    while (times.length < BLOCK) {
      const text = client === proxied ? analytic(isNew ? ++constant : 0) : rewritten;
      if (meanwhile) await other.query(meanwhile);
      const start = performance.now();
      const { rows } = await client.query({ text, ...protocol });
      times.push(performance.now() - start);
      if (JSON.stringify(rows) !== expected) throw new Error(`The answers differ for ${text}`);
    }
    if (inTransaction) await client.query('COMMIT');
    return times;
  }

  const table: Record<string, object> = {};
  for (const [name, it] of Object.entries(CASES)) {
    const blocks: Record<Route, number[]>[] = [];
    while (blocks.length < BLOCKS) {
      blocks.push({
        direct: await timeBlock(direct, it),
        pipe: await timeBlock(pipe, it),
        starchase: await timeBlock(proxied, it),
      });
    }
    const added = (route: Route, average = median): number =>
      rounded(average(blocks.map((block) => average(block[route]) - average(block.direct))));
    table[name] = {
      'rewritten, direct': rounded(median(blocks.flatMap((block) => block.direct))),
      'a bare pipe adds': added('pipe'),
      'starchase adds': added('starchase'),
      'by the mean': added('starchase', mean),
    };
  }
  console.log(
    `\nAn analytic query on the demo warehouse, median of ${BLOCKS} blocks of ${BLOCK} runs, in ms`,
  );
  console.table(table);
  await Promise.all([other, direct, pipe, proxied].map((client) => client.end()));
}
