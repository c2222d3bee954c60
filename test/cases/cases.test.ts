import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect, type Starchase } from '../../src/index.js';
import { checkEveryPlan } from '../planner/checked.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { expectRows } from './compare.js';
import { cases, type CaseQuery, type Row } from './format.js';

const REFUSED = '0A000';
const { DATE, TIMESTAMP, TIMESTAMPTZ, INTERVAL } = pg.types.builtins;

/** Extensions, casts and the store go with their schemas. */
const EMPTY_DATABASE = `DO $$
  DECLARE name text;
  BEGIN
    FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)' LOOP
      EXECUTE format('DROP SCHEMA %I CASCADE', name);
    END LOOP;
    CREATE SCHEMA public;
  END $$`;

let database: TestDatabase;
checkEveryPlan();
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

describe.each(cases)('$file', ({ file, setup, config, queries }) => {
  let client: pg.Client;
  let db: Starchase;

  beforeAll(async () => {
    client = new pg.Client({ connectionString: database.url });
    for (const type of [DATE, TIMESTAMP, TIMESTAMPTZ, INTERVAL]) client.setTypeParser(type, String);
    await client.connect();
    for (const statement of [EMPTY_DATABASE, ...setup]) await client.query(statement);
    db = await connect({ config, pool: client });
  });
  afterAll(() => client.end());

  async function check(query: CaseQuery) {
    const { sql, answers, bounds, note, refused } = query;
    const asked = db.query<Row>(sql, [], { answers, bounds, rowMode: 'array' });
    if (refused !== undefined) {
      return expect(asked).rejects.toMatchObject({
        code: REFUSED,
        message: expect.stringContaining(refused),
      });
    }
    const result = await asked.catch((error) => {
      if (!query.mayRefuse || error.code !== REFUSED) throw error;
    });
    if (!result) return;
    expectRows(result, query, query.tight ?? !file.startsWith('composed'));
    if (typeof note === 'string') expect(result.notes.join('\n')).toContain(note);
    if (note === true) expect(result.notes).not.toEqual([]);
    if (note === false) expect(result.notes).toEqual([]);
  }

  describe('live', () => it.each(queries)('$answers: $sql', check));

  describe('stored', () => {
    beforeAll(() => db.createStore());
    it.each(queries)('$answers: $sql', check);
  });
});
