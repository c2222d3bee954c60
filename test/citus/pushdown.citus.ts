import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ssbConfig } from '../../bench/ssb/generate.js';
import { ssbQueries, unfilteredQuery } from '../../bench/ssb/queries.js';
import { connect } from '../../src/index.js';
import type { Answers } from '../../src/options.js';
import type { TestDatabase } from '../support/database.js';
import { ssbOnCitus } from './ssb.js';
import { trafficOf, type Traffic } from './traffic.js';

const SCALE = 0.003;
const BY_YEAR = 'FROM lineorder JOIN date ON lo_orderdate = d_datekey GROUP BY d_year';

const QUERIES = [
  ...ssbQueries.filter(({ name }) => name.endsWith('.1')).map((query) => query.sql),
  unfilteredQuery.sql,
  'SELECT count(*), sum(lo_revenue) FROM lineorder',
  `SELECT d_year, count(*), min(lo_revenue), max(lo_revenue), avg(lo_quantity) ${BY_YEAR}`,
  `SELECT d_year, count(DISTINCT lo_discount) ${BY_YEAR}`,
  `SELECT d_year, sum(lo_quantity - 25) ${BY_YEAR} HAVING count(*) > 10`,
  'SELECT lo_shipmode, lo_tax, count(*) FROM lineorder GROUP BY ROLLUP (lo_shipmode, lo_tax)',
  'SELECT c_region, count(*) FROM lineorder LEFT JOIN customer ON lo_custkey = c_custkey GROUP BY 1',
  'SELECT d_year, c_region, sum(lo_revenue) FROM ssb GROUP BY d_year, c_region',
  'SELECT d_year, lo_shipmode FROM ssb WHERE lo_tax = 1',
  'SELECT d_year, count(lo_tax) FROM date LEFT JOIN lineorder ON lo_orderdate = d_datekey GROUP BY 1',
  `SELECT s_region, count(*) FROM lineorder
    JOIN part ON lo_partkey = p_partkey LEFT JOIN supplier ON p_size = s_suppkey GROUP BY 1`,
  `SELECT rate, c_region, count(*) FROM lineorder
    JOIN tax ON lo_tax = code LEFT JOIN customer ON lo_custkey = c_custkey GROUP BY 1, 2`,
];

const CLEAN_DIMENSION = `
  CREATE TABLE tax (code int PRIMARY KEY, rate int);
  SELECT create_reference_table('tax');
  INSERT INTO tax SELECT code, code / 3 FROM generate_series(0, 8) code`;

const WAYS = [
  ['cells', 'consistent'],
  ['cells', 'strong'],
  ['rows', 'possible'],
] as const;

const TRIALS = WAYS.flatMap(([repairs, answers]) => QUERIES.map((sql) => ({ repairs, answers, sql })));

/** Three copies of each order, under new numbers that Citus puts in the original's shard. */
const COPY_FACTS = `
  CREATE TEMP TABLE copies AS TABLE lineorder;
  CREATE TEMP TABLE renumbered AS
    WITH placed AS (
      SELECT number, is_new, shard, row_number() OVER (PARTITION BY is_new, shard) AS place
      FROM (
        SELECT DISTINCT lo_orderkey, false, copy FROM copies, generate_series(1, 3) copy
        UNION ALL SELECT 1000000 + generate_series(1, 4 * max(lo_orderkey)), true, 0 FROM copies
      ) numbers (number, is_new), get_shard_id_for_distribution_column('lineorder', number) shard
    )
    SELECT source.number AS source, target.number AS target
    FROM placed source JOIN placed target USING (shard, place) WHERE target.is_new AND NOT source.is_new;
  CREATE TEMP TABLE added AS SELECT copies.*, target FROM copies JOIN renumbered ON lo_orderkey = source;
  UPDATE added SET lo_orderkey = target;
  ALTER TABLE added DROP target;
  INSERT INTO lineorder TABLE added`;

interface Trial {
  repairs: 'cells' | 'rows';
  answers: Answers;
  sql: string;
}

/**
 * Measures each trial, then again with four times the facts. The new facts are the old ones under new keys,
 * so they make no new group: partial aggregates stay about the same size, and shipped facts do not.
 */
function useGrowingWarehouse(distributedBy: string, trials: Trial[]) {
  const before = new Map<Trial, Traffic>();
  let tenant: TestDatabase;

  async function measure({ repairs, answers, sql }: Trial) {
    const db = await connect({ config: { ...ssbConfig, repairs }, pool: tenant.pool });
    const rewrite = await db.rewrite(sql, { answers });
    expect(rewrite.rewritten).toBe(true);
    return { ...(await trafficOf(tenant.pool, rewrite.sql, 'lineorder')), notes: rewrite.notes };
  }

  beforeAll(async () => {
    tenant = await ssbOnCitus(SCALE, distributedBy);
    await tenant.pool.query(CLEAN_DIMENSION);
    for (const trial of trials) before.set(trial, await measure(trial));
    await tenant.pool.query(COPY_FACTS);
    await tenant.pool.query('ANALYZE lineorder');
  }, 600_000);

  afterAll(() => tenant?.drop());

  return async (trial: Trial) => {
    const after = await measure(trial);
    return { ...after, growth: after.fromFacts / Math.max(1, before.get(trial)!.fromFacts) };
  };
}

describe('with facts distributed by a column of their key', () => {
  const measureGrown = useGrowingWarehouse('lo_orderkey', TRIALS);

  it.for(TRIALS)('only partial aggregates travel: $repairs, $answers, $sql', async (trial) => {
    const { growth, factPlans, notes } = await measureGrown(trial);
    expect(growth).toBeLessThan(1.5);
    expect(new Set(factPlans)).toEqual(new Set(['Aggregate']));
    expect(notes.join()).not.toMatch(/Citus/);
  });
});

describe('with facts distributed by another column', () => {
  const trial: Trial = { repairs: 'cells', answers: 'consistent', sql: unfilteredQuery.sql };
  const measureGrown = useGrowingWarehouse('lo_custkey', [trial]);

  it('the facts travel, and a note says so', async () => {
    const { growth, notes } = await measureGrown(trial);
    expect(growth).toBeGreaterThan(3);
    expect(notes.join()).toMatch(/Citus distributes lineorder by lo_custkey/);
  });
});
