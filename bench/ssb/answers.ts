import assert from 'node:assert/strict';
import type pg from 'pg';
import type { Starchase } from '../../src/index.js';
import { linesOf, runLiteralChase } from './literal.js';
import { ssbQueries, unfilteredQuery, type BenchQuery } from './queries.js';
import { geometricMean, printRow, race, time } from './timing.js';

export interface Bench {
  readonly client: pg.Client;
  readonly db: Starchase;
  readonly runs: number;
}

interface Result {
  readonly plain: number;
  readonly literal: number | undefined;
  readonly live: number;
  readonly stored: number;
}

/** Times each query four ways. Live and stored include the rewrite; the literal m-Chase runs once. */
export async function benchAnswers(bench: Bench, withLiteral: boolean): Promise<void> {
  const print = (label: string, { plain, literal, live, stored }: Result): void =>
    printRow(label, plain.toFixed(0), literal && literal / plain, live / plain, stored / plain);

  printRow('time ÷ plain', 'plain, ms', 'literal', 'live', 'stored');
  const results: Result[] = [];
  for (const query of ssbQueries) {
    const result = await measure(bench, query, withLiteral);
    results.push(result);
    print(query.name, result);
  }
  const mean = (way: keyof Result): number => geometricMean(results.map((result) => result[way] ?? NaN));
  print('geometric mean', {
    plain: mean('plain'),
    literal: withLiteral ? mean('literal') : undefined,
    live: mean('live'),
    stored: mean('stored'),
  });
  print(unfilteredQuery.name, await measure(bench, unfilteredQuery, withLiteral));
}

async function measure(
  { client, db, runs }: Bench,
  query: BenchQuery,
  withLiteral: boolean,
): Promise<Result> {
  const answers = new Map<string, string[]>();
  const timed = (way: string, run: () => Promise<{ rows: Record<string, unknown>[] }>): Promise<number> =>
    time(async () => answers.set(way, linesOf(query, await run())));

  const times = await race(runs, {
    plain: () => time(() => client.query(query.sql)),
    live: () => timed('live', () => db.query(query.sql, [], { live: true })),
    stored: () => timed('stored', () => db.query(query.sql)),
  });
  const literal = withLiteral ? await timed('literal', () => runLiteralChase(client, query)) : undefined;
  for (const [way, rows] of answers) {
    assert.deepEqual(rows, answers.get('live'), `${query.name}: ${way} and live disagree`);
  }
  return { ...times, literal };
}

/** One fact with a billion combinations of candidates, under conditions that each read one column. */
export async function benchCrowdedKey({ client, db, runs }: Bench): Promise<void> {
  const sql = `
    SELECT count(*), sum(lo_revenue) FROM lineorder JOIN date ON lo_orderdate = d_datekey
    WHERE d_year = 1993 AND lo_supplycost > 500 AND lo_extendedprice > 500 AND lo_revenue > 500`;
  const both = (): Promise<Record<'live' | 'stored', number>> =>
    race(runs, {
      live: () => time(() => db.query(sql, [], { live: true })),
      stored: () => time(() => db.query(sql)),
    });

  const before = await both();
  await client.query(`
    INSERT INTO lineorder (lo_orderkey, lo_linenumber, lo_orderdate, lo_supplycost, lo_extendedprice, lo_revenue)
    SELECT 0, 1, 19930101, n, n, n FROM generate_series(1, 1000) n`);
  await db.refreshStore();
  const after = await both();
  printRow('time with it ÷ time without', 'live', 'stored');
  printRow(
    'a key with 1,000 candidates in three columns',
    after.live / before.live,
    after.stored / before.stored,
  );
}
