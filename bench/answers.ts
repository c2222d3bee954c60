import assert from 'node:assert/strict';
import type pg from 'pg';
import type { Starchase } from '../src/index.js';
import { linesOf, runLiteralChase } from './ssb/literal.js';
import { geometricMean, printRow, race, time } from './ssb/timing.js';
import type { BenchWarehouse } from './warehouses/index.js';

export interface Bench {
  readonly client: pg.Client;
  readonly db: Starchase;
  readonly runs: number;
}

/** Times in milliseconds. `peer` is the query over DISTINCT ON, which gives one arbitrary answer and no bounds. */
export type Result = Readonly<Record<'plain' | 'peer' | 'literal' | 'live' | 'stored', number>>;

/** The planner has no statistics on DISTINCT ON, and may nest loops for hours. It is stopped at this many times plain. */
const PEER_LIMIT = 20;
const CANCELLED = '57014';

export const HEADINGS = ['plain, ms', 'DISTINCT ON', 'literal', 'live', 'stored'];

export function printResult(label: string, { plain, peer, literal, live, stored }: Result): void {
  printRow(label, plain.toFixed(0), ...[peer, literal, live, stored].map((ms) => ms / plain || undefined));
}

export function meanOf(results: readonly Result[]): Result {
  const mean = (way: keyof Result): number => geometricMean(results.map((result) => result[way]));
  return {
    plain: mean('plain'),
    peer: mean('peer'),
    literal: mean('literal'),
    live: mean('live'),
    stored: mean('stored'),
  };
}

/** Views with one row for each key, in a schema of their own. */
export async function createPeer(client: pg.Client, { keys }: BenchWarehouse): Promise<void> {
  await client.query('CREATE SCHEMA peer');
  for (const [table, key] of Object.entries(keys)) {
    await client.query(
      `CREATE VIEW peer.${table} AS SELECT DISTINCT ON (${key.join()}) * FROM public.${table}`,
    );
  }
}

/** Live and stored include the rewrite. The peer and the literal m-Chase run once. */
export async function benchAnswers(
  bench: Bench,
  { queries }: BenchWarehouse,
  withLiteral: boolean,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const query of queries) {
    const result = await measure(bench, query, withLiteral);
    results.push(result);
    printResult(query.name, result);
  }
  printResult('geometric mean', meanOf(results));
  return results;
}

async function measure(
  { client, db, runs }: Bench,
  query: BenchWarehouse['queries'][number],
  withLiteral: boolean,
): Promise<Result> {
  const answers: Record<string, pg.QueryResult> = {};
  const times = await race(runs, {
    plain: () => time(() => client.query(query.sql)),
    live: () => time(async () => (answers.live = await db.query(query.sql, [], { live: true }))),
    stored: () => time(async () => (answers.stored = await db.query(query.sql))),
  });
  const [live, stored] = [answers.live, answers.stored].map((answer) =>
    answer?.rows.map((row) => JSON.stringify(row)).sort(),
  );
  assert.deepEqual(stored, live, `${query.name}: stored and live disagree`);

  const peer = await timePeer(client, query.sql, PEER_LIMIT * times.plain);
  if (!withLiteral || !('measure' in query)) return { ...times, peer, literal: NaN };

  const literal = await time(async () => (answers.literal = await runLiteralChase(client, query)));
  const [ours, papers] = [answers.live, answers.literal].map((answer) => answer && linesOf(query, answer));
  assert.deepEqual(ours, papers, `${query.name}: the literal m-Chase and live disagree`);
  return { ...times, peer, literal };
}

async function timePeer(client: pg.Client, sql: string, limit: number): Promise<number> {
  await client.query(`SET search_path = peer; SET statement_timeout = ${Math.ceil(limit)}`);
  const ms = await time(() =>
    client.query(sql).catch((error: pg.DatabaseError) => {
      if (error.code !== CANCELLED) throw error;
    }),
  );
  await client.query('RESET statement_timeout; RESET search_path');
  return Math.min(ms, limit);
}
