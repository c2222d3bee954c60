import type { Bench } from '../answers.js';
import { printRow, race, time } from './timing.js';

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
