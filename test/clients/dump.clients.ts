import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startProxy, type Proxy } from '../proxy/support/proxy.js';
import { connect, withUrl } from '../proxy/support/setup.js';
import { binariesOf, NEWEST } from '../support/binaries.js';
import { createFolder } from '../support/cli.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { startServer, type PostgresServer } from '../support/server.js';
import { DIRTY, KEYS } from './warehouse.js';

const run = promisify(execFile);
let server: PostgresServer, source: TestDatabase;

async function contentsOf(url: string) {
  const client = await connect(url);
  return [
    await client.rows('SELECT c::text FROM customer c ORDER BY 1'),
    await client.rows('SELECT i::text FROM invoice i ORDER BY 1'),
    await client.rows("SELECT viewname, definition FROM pg_views WHERE schemaname = 'public' ORDER BY 1"),
  ];
}

beforeAll(async () => {
  // pg_dump refuses a server that is newer than itself.
  const major = Number(/\d+/.exec((await run('pg_dump', ['--version'])).stdout));
  const binaries = process.env.TEST_POSTGRES_BINARIES || binariesOf(String(Math.min(major, Number(NEWEST))));
  server = await startServer({ binaries });
  source = await createDatabase(server.url);
  await source.pool.query(`${DIRTY}
    CREATE VIEW large AS SELECT * FROM invoice WHERE total > 50;
    CREATE VIEW revenue AS SELECT sum(total) FROM invoice`);
});

afterAll(async () => {
  await source?.pool.end();
  await server?.destroy();
});

describe.each([
  ['the default of the proxy', { answers: 'chosen' }, ''],
  ['a setting of the connection', {}, '-c starchase.answers=chosen'],
])('with chosen as %s', (_, defaults, options) => {
  let proxy: Proxy;
  beforeAll(async () => void (proxy = await startProxy(source.url, [], { keys: KEYS, proxy: defaults })));
  afterAll(() => proxy?.stop());

  test.each([
    ['--format=custom'],
    ['--format=custom --inserts'],
    ['--format=custom --column-inserts --serializable-deferrable'],
    ['--format=directory --jobs=2'],
    ['--format=directory --jobs=2 --rows-per-insert=10'],
  ])('pg_dump %s and pg_restore make an exact copy', async (flags) => {
    const [folder, copy] = [createFolder(), await createDatabase(server.url)];
    onTestFinished(folder.remove);
    onTestFinished(copy.drop);
    const file = join(folder.path, 'dump');
    // Under another name, as backup tools often run it.
    const env = { ...process.env, PGAPPNAME: 'nightly', PGOPTIONS: options };
    await run('pg_dump', [...flags.split(' '), '--file', file, proxy.url], { env });
    const target = withUrl(proxy.url, { pathname: new URL(copy.url).pathname });
    await run('pg_restore', ['--exit-on-error', '--dbname', target, file], { env });
    expect(await contentsOf(copy.url)).toEqual(await contentsOf(source.url));

    const reader = await connect(proxy.url, { options });
    expect(await reader.rows('TABLE invoice')).toHaveLength(200);
  });
});
