import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { generate, ssbConfig } from '../../bench/ssb/generate.js';
import { linesOf, runLiteralChase } from '../../bench/ssb/literal.js';
import { ssbQueries, unfilteredQuery } from '../../bench/ssb/queries.js';
import { connect, type Starchase } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { openShop } from './shop.js';

// The smallest warehouse on which the rewriter asks for estimates, with plans as parallel as on a large one.
let database: TestDatabase;
let client: pg.Client;
let db: Starchase;

beforeAll(async () => {
  database = await createDatabase();
  client = new pg.Client(database.url);
  await client.connect();
  await generate(client, { scale: 0.008, conflicts: 0.1, keys: 'indexed' });
  db = await connect({ config: ssbConfig, pool: client });
  await db.createStore();
  await client.query(`
    INSERT INTO lineorder SELECT * FROM lineorder WHERE lo_orderkey % 100 = 0;
    UPDATE lineorder SET lo_quantity = 1, lo_custkey = 7 WHERE lo_orderkey % 100 = 1 AND lo_discount < 5;
    SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0`);
});

afterAll(async () => {
  await client.end();
  await database.drop();
});

const flights = [...ssbQueries.filter(({ name }) => name.endsWith('.1')), unfilteredQuery];

test.for(flights)('$name: live and stored agree with the literal m-Chase', async (query) => {
  const literal = linesOf(query, await runLiteralChase(client, query));
  expect(literal.length).toBeGreaterThan(0);
  expect(linesOf(query, await db.query(query.sql, [], { live: true }))).toEqual(literal);
  expect(linesOf(query, await db.query(query.sql))).toEqual(literal);
});

test.for([true, false])('the facts are aggregated by parallel workers, live: %s', async (live) => {
  const { rows } = await db.query(`EXPLAIN ${unfilteredQuery.sql}`, [], { live });
  expect(rows.map((row) => row['QUERY PLAN']).join('\n')).toMatch(/Partial \w*Aggregate/);
});

test.for([true, false])('no fact is compared with every key of a dimension, live: %s', async (live) => {
  // ANALYZE counts too few distinct values in a large table, so that the store seems to hold every key.
  await client.query('ALTER TABLE lineorder ALTER lo_orderkey SET (n_distinct = 100); ANALYZE lineorder');
  await db.refreshStore();
  const nodesOf = (plan: any): any[] => [plan, ...(plan.Plans ?? []).flatMap(nodesOf)];
  const { rows } = await db.query(`EXPLAIN (FORMAT JSON) ${unfilteredQuery.sql}`, [], { live });
  const joins = nodesOf(rows[0]['QUERY PLAN'][0].Plan).filter((node) => node['Join Type'] === 'Left');
  const lookups = joins.filter(({ Plans }) => JSON.stringify(Plans.at(-1)).includes('"Alias":"customer'));
  expect(lookups.length).toBeGreaterThan(0);
  expect(lookups.filter((node) => node['Node Type'] === 'Nested Loop')).toEqual([]);
});

test.for([
  ['d_yearmonthnum = 199401', [], true],
  ['d_yearmonthnum = $1', [199401], true],
  ['d_yearmonthnum = ANY ($1)', [[199401]], false],
  ['d_year > 1992', [], false],
  ['d_year BETWEEN $1 AND $2', [1992, 1998], false],
] as const)(
  'keys are prefiltered only by a filter that is known to be narrow: %s',
  async ([filter, values, prefiltered]) => {
    const sql = `SELECT count(*) FROM lineorder JOIN date ON lo_orderdate = d_datekey WHERE ${filter}`;
    expect((await db.rewrite(sql, { live: true })).sql.includes('lineorder_rows')).toBe(prefiltered);
    expect((await db.query(sql, values, { live: true })).rows).toEqual((await db.query(sql, values)).rows);
  },
);

test.for([true, false])(
  'a prefilter keeps a key that passes by mixing rows, and respects guards, live: %s',
  async (live) => {
    const shop = await openShop({
      config: { keys: { readings: ['id'] } },
      tables: `CREATE TABLE readings (id int, kind text, value text, site int);
      INSERT INTO readings VALUES (1, 'number', '5', 1), (2, 'word', 'five', 1), (3, 'number', '1', 1), (3, 'number', '9', 2),
        (NULL, 'number', '7', 1), (NULL, 'number', '7', 1)`,
    });
    const sql = `SELECT count(*) FROM readings WHERE kind = 'number' AND value::int > 3 AND site = 1`;
    expect((await shop.db.query(sql, [], { live })).rows).toEqual([
      { count_glb: '3', count_lub: '4', tight: true },
    ]);
  },
);
