/** The emitted SQL, so that a change to it shows in review. `npx vitest run test/snapshots --update` writes it anew. */
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { DEMO_CONFIG, loadWarehouse } from '../../src/demo/warehouse.js';
import { connect } from '../../src/index.js';
import { readQueries } from '../corpus/corpus.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

const queries = readQueries(readFileSync(new URL('queries.sql', import.meta.url), 'utf8'));
const config = parse(readFileSync(DEMO_CONFIG, 'utf8'));

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase();
  await loadWarehouse(database.url);
});
afterAll(() => database.drop());

describe.each(['cells', 'rows'])('repairs: %s', (repairs) => {
  const open = () => connect({ config: { ...config, repairs }, pool: database.pool });
  beforeAll(async () => void (await (await open()).createStore()));

  describe.each(['live', 'stored'])('%s', (source) => {
    it.for(queries.filter((query) => (query.repairs ?? 'cells') === repairs))(
      '$name',
      async ({ name, sql, answers, bounds }) => {
        const rewrite = await (await open()).rewrite(sql, { answers, bounds, live: source === 'live' });
        await expect(`${rewrite.sql}\n`).toMatchFileSnapshot(`${source}/${name}.sql`);
      },
    );
  });
});
