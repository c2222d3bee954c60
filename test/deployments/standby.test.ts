import pg from 'pg';
import { afterAll, beforeAll, expect } from 'vitest';
import type { Deployment } from '../properties/deployment.js';
import { LAYOUTS } from '../properties/layouts.js';
import { describeProperties } from '../properties/suite.js';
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

const everyOther = (first: number) => LAYOUTS.filter((_, index) => index % 2 === first);

describeProperties(hotStandby, 'cells', { layouts: everyOther(0), runs: 2 });
describeProperties(hotStandby, 'rows', { layouts: everyOther(1), runs: 2 });
