/**
 * The emitted SQL, so that a change to it shows in review. `npx vitest run test/snapshots --update` writes it anew.
 * A query of `queries/` follows a line `--- its name`, which may end in its options as JSON. With `stored`, it also has
 * a snapshot that reads the store.
 */
import { readdirSync, readFileSync } from 'node:fs';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { parse } from 'yaml';
import { DEMO_CONFIG, loadWarehouse } from '../../src/demo/warehouse.js';
import { connect, type Starchase } from '../../src/index.js';
import { readQueries } from '../corpus/corpus.js';
import { inEveryForm } from '../chosen/forms.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

const read = (path: string | URL) => readFileSync(new URL(path, import.meta.url), 'utf8');

const queries = readdirSync(new URL('queries', import.meta.url)).flatMap((file) =>
  readQueries(read(`queries/${file}`)).map((query) => ({
    ...query,
    name: `${file.replace('.sql', '')}/${query.name}`,
  })),
);
const [demo, more] = [parse(readFileSync(DEMO_CONFIG, 'utf8')), parse(read('tables.yaml'))];
const config = { ...demo, keys: { ...demo.keys, ...more.keys }, rules: { ...demo.rules, ...more.rules } };

async function expectSnapshot(sql: string, name: string) {
  await expect(`${sql}\n`).toMatchFileSnapshot(`sql/${name}.sql`);
}

let database: TestDatabase;
let client: pg.Client;
beforeAll(async () => {
  database = await createDatabase();
  await loadWarehouse(database.url);
  client = new pg.Client({ connectionString: database.url });
  await client.connect();
  await client.query(read('tables.sql'));
});
afterAll(async () => {
  await client.end();
  await database.drop();
});

describe.each(['cells', 'rows'])('repairs: %s', (repairs) => {
  const own = queries.filter((query) => (query.repairs ?? 'cells') === repairs);
  let db: Starchase;
  beforeAll(async () => {
    db = await connect({ config: repairs === 'cells' ? config : { ...demo, repairs }, pool: client });
    await db.createStore();
  });

  it.for(own)('$name', async ({ name, sql, answers, bounds }) => {
    await expectSnapshot((await db.rewrite(sql, { answers, bounds, live: true })).sql, name);
  });

  it.for(own.filter(({ stored }) => stored))('$name, stored', async ({ name, sql, answers, bounds }) => {
    await expectSnapshot((await db.rewrite(sql, { answers, bounds })).sql, `${name}.stored`);
  });
});

it('chosen/grouped, the form that Citus gets', async () => {
  const { grouped } = await inEveryForm('SELECT sale_id, amount FROM sales', client, config);
  await expectSnapshot(grouped, 'chosen/grouped');
});

it('chase', async () => {
  await expectSnapshot(await (await connect({ config, pool: client })).chaseSql('shop'), 'chase');
});

it('why', async () => {
  const db = await connect({ config, pool: client });
  const sent = vi.spyOn(client, 'query');
  await db.why('SELECT city, sum(amount) FROM sales JOIN store USING (store_id) GROUP BY city', [], {
    live: true,
  });
  const { text } = sent.mock.lastCall![0] as unknown as pg.QueryConfig;
  sent.mockRestore();
  // The last clause is the guard, which holds OIDs.
  await expectSnapshot(text.slice(0, text.lastIndexOf('\nWHERE')), 'why');
});
