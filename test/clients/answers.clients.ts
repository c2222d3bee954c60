import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startProxy, type Proxy } from '../proxy/support/proxy.js';
import { connect, withUrl } from '../proxy/support/setup.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { askDrizzle, askKnex, askSequelize, askTypeOrm } from './node.js';
import { askForeignTables, askPython } from './others.js';
import { CLEANED, DIRTY, KEYS } from './warehouse.js';

const role = `no_bounds_${randomBytes(4).toString('hex')}`;
let dirty: TestDatabase, cleaned: TestDatabase, proxy: Proxy;

beforeAll(async () => {
  [dirty, cleaned] = await Promise.all([createDatabase(), createDatabase()]);
  await dirty.pool.query(`${DIRTY} CREATE ROLE ${role} LOGIN PASSWORD 'p' IN ROLE pg_read_all_data`);
  await cleaned.pool.query(CLEANED);
  const defaults = { answers: 'chosen', roles: { [role]: { bounds: 'none' } } };
  proxy = await startProxy(dirty.url, [], { keys: KEYS, proxy: defaults });
});

afterAll(async () => {
  await proxy?.stop();
  await dirty?.pool.query(`DROP ROLE ${role}`);
  await Promise.all([dirty?.drop(), cleaned?.drop()]);
});

const urlFor = (bounds: string) =>
  bounds === 'none' ? withUrl(proxy.url, { username: role, password: 'p' }) : proxy.url;

test('the two settings differ in their columns', async () => {
  const columnsWith = async (bounds: string) =>
    Object.keys(await (await connect(urlFor(bounds))).row('SELECT sum(total) FROM invoice'));
  expect(await columnsWith('none')).toEqual(['sum']);
  expect(await columnsWith('both')).toEqual(['sum', 'sum_glb', 'sum_lub', 'tight', 'certain']);
});

test.each<[string, string[], (url: string) => Promise<Record<string, unknown>>]>([
  ['Drizzle', ['none', 'both'], askDrizzle],
  ['knex', ['none', 'both'], askKnex],
  ['Sequelize', ['none', 'both'], askSequelize],
  ['TypeORM', ['none', 'both'], askTypeOrm],
  ['Django', ['none', 'both'], askPython('ask_django.py')],
  ['SQLAlchemy with pandas', ['none', 'both'], askPython('ask_sqlalchemy.py')],
  // It checks the number of columns.
  ['postgres_fdw', ['none'], askForeignTables],
])('%s gets the answers of the cleaned copy, with bounds %j', async (_, settings, ask) => {
  const expected = await ask(cleaned.url);
  for (const [name, answer] of Object.entries(expected)) expect(answer, name).toBeTruthy();
  for (const bounds of settings) expect(await ask(urlFor(bounds)), bounds).toEqual(expected);

  // The questions do meet the conflicts.
  const raw = await ask(dirty.url);
  for (const name of ['count', 'sums']) expect(raw[name], name).not.toEqual(expected[name]);
});
