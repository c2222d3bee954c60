import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { ssbConfig } from '../../bench/ssb/generate.js';
import { ssbQueries } from '../../bench/ssb/queries.js';
import { connect, type Starchase } from '../../src/index.js';
import { startProxy } from '../proxy/support/proxy.js';
import { createFolder, runCli } from '../support/cli.js';
import type { TestDatabase } from '../support/database.js';
import { coordinatorUrl } from './cluster.js';
import { ssbOnCitus, ssbOnOneServer } from './ssb.js';

const SCALE = 0.002;
const BY_YEAR = `
  SELECT d_year, sum(lo_revenue) AS revenue, count(*) AS facts
  FROM lineorder JOIN date ON lo_orderdate = d_datekey JOIN customer ON lo_custkey = c_custkey
  WHERE c_region = $1 GROUP BY d_year ORDER BY d_year`;

const WITH_CUSTOMER = 'lineorder JOIN customer ON lo_custkey = c_custkey';
const COMPOSED = [
  `SELECT c_region, round(stddev(lo_quantity), 6), percentile_disc(0.5) WITHIN GROUP (ORDER BY lo_revenue)
   FROM ${WITH_CUSTOMER} GROUP BY 1`,
  `SELECT c_region, sum(lo_revenue) * 100 / sum(sum(lo_revenue)) OVER () AS share, rank() OVER (ORDER BY count(*))
   FROM ${WITH_CUSTOMER} GROUP BY 1`,
  `SELECT c_region, count(*) FROM ${WITH_CUSTOMER} WHERE lo_quantity > (SELECT avg(lo_quantity) FROM lineorder) GROUP BY 1`,
  `SELECT c_nation, count(*) FROM customer
   WHERE EXISTS (SELECT FROM lineorder WHERE lo_custkey = c_custkey AND lo_quantity > 49 AND lo_discount = 0) GROUP BY 1`,
  `SELECT lo_orderkey, lo_linenumber, c_region, sum(lo_quantity) OVER (PARTITION BY c_region ORDER BY lo_orderkey)
   FROM ${WITH_CUSTOMER} WHERE lo_orderkey < 400`,
  'SELECT lines, count(*) FROM (SELECT count(*) AS lines FROM lineorder WHERE lo_tax > 2 GROUP BY lo_orderkey) o GROUP BY 1',
];

let oneServer: TestDatabase;
let reference: Starchase;

beforeAll(async () => {
  oneServer = await ssbOnOneServer(SCALE);
  reference = await connect({ config: ssbConfig, pool: oneServer.pool });
});

afterAll(() => oneServer?.drop());

/** The schema's name is all that may differ. */
const anonymous = (value: unknown) =>
  JSON.parse(JSON.stringify(value).replace(/starchase_test_\w+/g, 'public'));

const inAnyOrder = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

describe.each(['lo_orderkey', 'lo_custkey'])('with facts distributed by %s, as on one server', (column) => {
  let citus: TestDatabase;
  let db: Starchase;

  beforeAll(async () => {
    citus = await ssbOnCitus(SCALE, column);
    db = await connect({ config: ssbConfig, pool: citus.pool });
  });

  afterAll(() => citus?.drop());

  it('the benchmark has the same answers', async () => {
    for (const { name, sql } of ssbQueries) {
      const [got, right] = await Promise.all(
        [db, reference].map((on) => on.query(sql, [], { answers: 'possible' })),
      );
      expect(inAnyOrder(got.rows), name).toEqual(inAnyOrder(right.rows));
    }
  });

  it.each(COMPOSED)('a composed query has the same answer: %s', async (sql) => {
    const [got, right] = await Promise.all(
      [db, reference].map((on) => on.query(sql, [], { answers: 'possible' })),
    );
    expect(right.rows.length).toBeGreaterThan(0);
    expect(inAnyOrder(got.rows)).toEqual(inAnyOrder(right.rows));
  });

  it('the chosen repair is the same', async () => {
    const [got, right] = await Promise.all(
      [db, reference].map((on) => on.query(BY_YEAR, ['ASIA'], { answers: 'chosen' })),
    );
    expect(got.rows).toEqual(right.rows);
  });

  it.each([
    { prefer: ['lo_revenue desc'] },
    { majority: true },
    { unknown: { lo_discount: [0] } },
    { where: 'lo_discount > 2' },
    { repairs: 'rows', ignore: ['lo_tax'] },
    { dependencies: [{ key: ['lo_orderkey'], columns: ['lo_custkey'] }] },
  ] as const)('the rule %j means the same', async (lineorder) => {
    const config = { ...ssbConfig, stars: {}, rules: { lineorder } };
    const [got, right] = await Promise.all(
      [citus, oneServer].map(async ({ pool }) => (await connect({ config, pool })).query(BY_YEAR, ['ASIA'])),
    );
    expect(got.rows).toEqual(right.rows);
  });

  it('the proxy answers simple and prepared statements', async () => {
    const proxy = await startProxy(citus.url, [], ssbConfig);
    const client = new pg.Client(proxy.url);
    onTestFinished(async () => {
      await client.end();
      await proxy.stop();
    });
    await client.connect();
    const { rows } = await reference.query(BY_YEAR, ['ASIA']);
    expect(rows.some((row) => row.revenue_glb !== row.revenue_lub)).toBe(true);

    expect((await client.query(BY_YEAR.replace('$1', "'ASIA'"))).rows).toEqual(rows);
    // From the sixth run on, Postgres tries a plan without the parameter's value.
    for (let run = 0; run < 7; run++) {
      expect((await client.query({ name: 'by_year', text: BY_YEAR, values: ['ASIA'] })).rows).toEqual(rows);
    }
  });

  it('audit finds the same conflicts', async () => {
    const right = await reference.audit();
    expect(right.conflicts).toBeGreaterThan(0);
    expect(anonymous(await db.audit())).toEqual(right);
  });

  it.for([{}, { group: ['1994'] }])('why ranks the same conflicts, given %o', async (options) => {
    const right = await reference.why(BY_YEAR, ['ASIA'], options);
    expect(right.conflicts).not.toEqual([]);
    expect(anonymous({ ...(await db.why(BY_YEAR, ['ASIA'], options)), notes: [] })).toEqual({
      ...right,
      notes: [],
    });
  });

  it('chase gives the same candidates', async () => {
    const [got, right] = await Promise.all([db.chase('ssb'), reference.chase('ssb')]);
    expect(inAnyOrder(got.rows)).toEqual(inAnyOrder(right.rows));
  });

  it('store create says why it stores nothing, and answers stay live', async () => {
    const folder = createFolder({ 'starchase.yaml': JSON.stringify(ssbConfig) });
    const url = new URL(coordinatorUrl());
    url.searchParams.set('options', `-csearch_path=${new URL(citus.url).username}`);
    const store = (action: string, ...flags: string[]) =>
      runCli(['store', action, '--db', url.href, ...flags], { cwd: folder.path });
    onTestFinished(async () => {
      await store('drop');
      folder.remove();
    });

    const created = await store('create', '--format', 'json');
    expect(created).toMatchObject({ code: 0 });
    const skipped = { action: 'skipped', detail: expect.stringContaining('Citus allows no triggers') };
    expect(JSON.parse(created.stdout)).toMatchObject(Array(5).fill(skipped));
    expect((await db.query(BY_YEAR, ['ASIA'])).rows).toEqual((await reference.query(BY_YEAR, ['ASIA'])).rows);
  });
});
