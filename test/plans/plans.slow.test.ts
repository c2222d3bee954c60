/** Guards the benchmark's plans by the rows that they touch, never by time. */
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { WAREHOUSES } from '../../bench/warehouses/index.js';
import { connect, type Starchase } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

/** Just enough facts for the rewriter to ask for estimates. */
const FACTS = 60_000;
const SIZES = {
  narrow: { scale: 0.01, facts: 'lineorder' },
  retail: { scale: 0.02, facts: 'sale' },
  flights: { scale: 0.025, facts: 'flight' },
};

/** As parallel as on a large table, and with the memory that tempts the planner to hash every key. */
const SETTINGS = `SET jit = off; SET work_mem = '64MB'; SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0`;

const nodesOf = (plan: any): any[] => [plan, ...(plan.Plans ?? []).flatMap(nodesOf)];
const rowsOf = (node: any, field = 'Actual Rows') => (node[field] ?? 0) * node['Actual Loops'];

function useDatabase(load: (client: pg.Client) => Promise<unknown>, keys: any) {
  let database: TestDatabase;
  const site = {
    client: undefined as unknown as pg.Client,
    db: undefined as unknown as Starchase,
    async planOf(sql: string, options = 'ANALYZE, TIMING OFF, ') {
      const { rows } = await site.client.query(`EXPLAIN (${options}FORMAT JSON) ${sql}`);
      return nodesOf(rows[0]['QUERY PLAN'][0].Plan);
    },
  };
  beforeAll(async () => {
    database = await createDatabase();
    site.client = new pg.Client(database.url);
    await site.client.connect();
    await load(site.client);
    site.db = await connect({ config: { keys }, pool: site.client });
    await site.db.createStore();
    await site.client.query(SETTINGS);
  });
  afterAll(async () => {
    await site.client.end();
    await database.drop();
  });
  return site;
}

describe.each(Object.entries(SIZES))('%s', (name, { scale, facts }) => {
  const { load, keys, queries } = WAREHOUSES[name];
  const site = useDatabase((client) => load(client, { scale, conflicts: 0.05, keys: 'indexed' }), keys);
  const scansInParallel = (nodes: any[]) =>
    nodes.some((node) => node['Parallel Aware'] && node['Relation Name'] === facts);

  describe.each([{ live: true }, { live: false }, { answers: 'chosen' }] as const)('%j', (options) => {
    it.each(queries as { name: string; sql: string }[])('$name', async ({ sql }) => {
      const nodes = await site.planOf((await site.db.rewrite(sql, options)).sql);
      const loops = nodes.filter((node) => node['Node Type'] === 'Nested Loop');
      expect(Math.max(0, ...loops.map((node) => rowsOf(node, 'Rows Removed by Join Filter')))).toBeLessThan(
        FACTS,
      );

      const hashedByKey = nodes.filter(
        (node) =>
          node.Strategy === 'Hashed' &&
          node['Group Key'].every((key: string) => keys[facts].includes(key.split('.').at(-1))),
      );
      const keysIn = (node: any) => rowsOf(node) + rowsOf(node, 'Rows Removed by Filter');
      expect(Math.max(0, ...hashedByKey.map(keysIn))).toBeLessThan(FACTS / 2);

      // Where every key is chased, there are no facts with one row to leave to the workers.
      if (name !== 'flights' && scansInParallel(await site.planOf(sql, '')))
        expect(scansInParallel(nodes)).toBe(true);
    });
  });

  if (name === 'narrow') {
    it('expects no more rows of joins on the chosen repair than there are facts', async () => {
      const sql = queries[4].sql
        .replace('d_year,', 'rank() over (order by count(*)), d_year,')
        .replace('1, 2', '2, 3');
      const nodes = await site.planOf(
        (await site.db.rewrite(sql, { answers: 'chosen', bounds: 'none' })).sql,
        '',
      );
      expect(Math.max(...nodes.map((node) => node['Plan Rows']))).toBeLessThan(2 * FACTS);
      expect(scansInParallel(nodes)).toBe(true);
    });

    it('nests no loops over a dimension and grouped facts on the chosen repair', async () => {
      const sql = `select p_brand1, total from part
        join (select lo_partkey, sum(lo_revenue) total from lineorder group by 1) totals on lo_partkey = p_partkey
        where p_category = 'CAT#3'`;
      const nodes = await site.planOf(
        (await site.db.rewrite(sql, { answers: 'chosen', bounds: 'none' })).sql,
      );
      expect(Math.max(...nodes.map((node) => rowsOf(node, 'Rows Removed by Join Filter')))).toBeLessThan(
        FACTS,
      );
    });
  }

  if (name !== 'flights') return;
  it('reads the rows once where every key conflicts', async () => {
    const nodes = await site.planOf((await site.db.rewrite(queries[0].sql, { live: true })).sql);
    const scans = nodes.filter((node) => node['Relation Name'] === facts);
    // A hash join reads one row before it finds that there is nothing to join it to.
    expect(scans.reduce((sum, node) => sum + rowsOf(node), 0) - FACTS).toBeOneOf([0, 1]);
  });
});

describe.each([
  ['children', 'CREATE TABLE reading (id int, n int); CREATE TABLE chunk () INHERITS (reading)'],
  [
    'partitions',
    'CREATE TABLE reading (id int, n int) PARTITION BY LIST (n); CREATE TABLE chunk PARTITION OF reading DEFAULT',
  ],
])('a table whose rows are in its %s', (_, tables) => {
  const site = useDatabase(
    (client) =>
      client.query(`${tables}; INSERT INTO chunk SELECT n, n FROM generate_series(1, ${FACTS}) n;
        CREATE INDEX ON reading (id); CREATE INDEX ON chunk (id); ANALYZE chunk`),
    { reading: ['id'] },
  );
  const rewrite = async () => (await site.db.rewrite('SELECT sum(n) FROM reading', { live: true })).sql;

  it('is as large as they are', async () => {
    expect(await rewrite()).toContain('read the index');
    expect(await rewrite()).toContain('unnest(ARRAY(');
    await site.client.query(`UPDATE pg_class SET relpages = 1e7 WHERE relname = 'chunk'`);
    // An array could not hold its repeated keys.
    expect(await rewrite()).not.toContain('unnest(ARRAY(');
  });
});

describe('a huge table whose keys ANALYZE undercounts', () => {
  const site = useDatabase(
    (client) =>
      client.query(`CREATE TABLE line (id int, n int) WITH (autovacuum_enabled = false); INSERT INTO line VALUES (1, 1);
        ALTER TABLE line ALTER id SET (n_distinct = 3000000); ANALYZE line`),
    { line: ['id'] },
  );

  it('is not taken for one in which every key conflicts', async () => {
    await site.client.query(`UPDATE pg_class SET reltuples = 6e8, relpages = 6e6 WHERE relname = 'line'`);
    expect((await site.db.rewrite('SELECT sum(n) FROM line', { live: true })).sql).toContain('line_repeated');
  });
});
