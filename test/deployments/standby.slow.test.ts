import pg from 'pg';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { connect } from '../../src/index.js';
import type { Deployment } from '../properties/deployment.js';
import { LAYOUTS } from '../properties/layouts.js';
import { describeProperties } from '../properties/suite.js';
import { startProxy } from '../proxy/support/proxy.js';
import { connect as connectClient } from '../proxy/support/setup.js';
import { CONFIG, RANGE, TOTAL, WAREHOUSE } from '../proxy/support/warehouse.js';
import { createDatabase } from '../support/database.js';
import { startServer, type PostgresServer } from '../support/server.js';

let primary: PostgresServer;
let standby: PostgresServer;

beforeAll(async () => {
  // A commit returns only once the standby shows it.
  primary = await startServer({
    settings: { synchronous_standby_names: '*', synchronous_commit: 'remote_apply' },
  });
  await primary.stop();
  standby = await startServer({
    copyOf: primary,
    settings: { primary_conninfo: primary.url, wal_retrieve_retry_interval: '50ms' },
    files: { 'standby.signal': '' },
  });
  await primary.start();
});

afterAll(() => Promise.all([standby?.destroy(), primary?.destroy()]));

/** Rows are written on the primary. The product sees only the standby, where it can create nothing. */
const hotStandby: Deployment = {
  name: 'a hot standby',
  async open() {
    const database = await createDatabase(primary.url);
    const url = new URL(database.url);
    url.port = String(standby.port);
    const reader = new pg.Pool({ connectionString: url.href });
    expect((await reader.query('SELECT pg_is_in_recovery() AS standby')).rows).toEqual([{ standby: true }]);
    await reader.end();
    return { writer: database.pool, readerUrl: url.href, close: () => database.pool.end() };
  },
};

/** The proxy's small warehouse, and a client of the standby. */
async function openWarehouse() {
  const site = await hotStandby.open();
  const reader = new pg.Pool({ connectionString: site.readerUrl });
  onTestFinished(async () => void (await Promise.all([reader.end(), site.close()])));
  await site.writer.query(WAREHOUSE);
  return { ...site, reader };
}

it('answers from a store that the primary keeps, and sees writes that are only logged', async () => {
  const { writer, reader } = await openWarehouse();
  await (await connect({ config: CONFIG, pool: writer })).createStore();
  const db = await connect({ config: CONFIG, pool: reader });
  expect((await db.rewrite(TOTAL)).sql).toContain('starchase_store.');
  expect((await db.query(TOTAL)).rows).toEqual([RANGE]);

  await writer.query('INSERT INTO sales VALUES (3, 2, 1000)');
  expect((await db.query(TOTAL)).rows).toEqual([{ ...RANGE, total_lub: '1032' }]);
});

it('has a proxy that notices what the primary alters', async () => {
  const { writer, readerUrl } = await openWarehouse();
  await writer.query('ALTER TABLE ledger ADD PRIMARY KEY (id); INSERT INTO ledger VALUES (1, 1)');
  const proxy = await startProxy(readerUrl);
  onTestFinished(() => proxy.stop());
  const client = await connectClient(proxy.url);
  const total = 'SELECT sum(n) AS n FROM ledger';
  expect(await client.row(total)).toEqual({ n_glb: '1', n_lub: '1', tight: true });

  await writer.query('ALTER TABLE ledger DROP CONSTRAINT ledger_pkey; INSERT INTO ledger VALUES (1, 5)');
  expect(await client.row(total)).toEqual({ n_glb: '1', n_lub: '5', tight: true });
});

const everyOther = (first: number) => LAYOUTS.filter((_, index) => index % 2 === first);

describeProperties(hotStandby, 'cells', { layouts: everyOther(0), runs: 1 });
describeProperties(hotStandby, 'rows', { layouts: everyOther(1), runs: 1 });
