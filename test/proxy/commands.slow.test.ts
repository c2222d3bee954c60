import { afterAll, beforeAll, expect, test } from 'vitest';
import { createFolder, runCli } from '../support/cli.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { startProxy, type Proxy } from './support/proxy.js';
import { TOTAL, WAREHOUSE } from './support/warehouse.js';

// With schemas, the proxy knows the tables under any search_path.
const config = {
  keys: { 'public.sales': ['id'], 'public.store': ['store_id'] },
  stars: { t: { fact: 'public.sales', dimensions: [{ table: 'public.store', via: ['store_id'] }] } },
};
const folder = createFolder({ 'starchase.yaml': JSON.stringify(config) });
let database: TestDatabase;
let proxy: Proxy;

beforeAll(async () => {
  database = await createDatabase();
  await database.pool.query(WAREHOUSE);
  proxy = await startProxy(database.url, ['--answers', 'possible'], config);
});
afterAll(async () => {
  folder.remove();
  await database.drop();
  await proxy.stop();
});

const starchase = (db: string, args: string[]) => runCli([...args, '--db', db], { cwd: folder.path });

test.each([
  [['init', '--print']],
  [['audit']],
  [['chase', 't']],
  [['why', TOTAL]],
  [['query', '--compare', `${TOTAL};`]],
  [['query', 'SELECT city, avg(amount) FROM t GROUP BY 1']],
])('%j prints through the proxy what it prints directly', async (args) => {
  const [direct, proxied] = await Promise.all([starchase(database.url, args), starchase(proxy.url, args)]);
  expect(direct.code).toBe(0);
  expect(proxied).toEqual(direct);
});

test('the store is built through the proxy', async () => {
  expect((await starchase(proxy.url, ['store', 'create'])).stdout).toMatch(/sales +built +1 key/);
  expect((await starchase(proxy.url, ['store', 'status'])).stdout).toMatch(/sales +stored +1 +0/);
  expect((await starchase(proxy.url, ['query', '--format', 'csv', TOTAL])).stdout).toContain('122,132,t');
});
