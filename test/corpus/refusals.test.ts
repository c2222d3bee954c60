import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect, StarchaseError } from '../../src/index.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { FUNCTIONS, JOINS, SUBQUERIES, VIEWS } from './composed.js';
import { KEYS, readSql } from './corpus.js';
import { CONSTRUCTS, REFUSALS_SETUP, ROUTES } from './refusals.js';

const config = {
  keys: { ...KEYS, event: ['id'], sampled: ['store_id'] },
  stars: { t: { fact: 'sales', dimensions: [{ table: 'store', via: ['store_id'] }] } },
};

let database: TestDatabase;
let db: Awaited<ReturnType<typeof connect>>;

beforeAll(async () => {
  database = await createDatabase();
  await database.pool.query(readSql('warehouse.sql') + REFUSALS_SETUP);
  db = await connect({ config, pool: database.pool });
});

afterAll(() => database.drop());

/** The positions of the marks, as Postgres counts: in characters, from 1. */
function marksOf(marked: string) {
  return [...marked]
    .flatMap((character, index) => (character === '▸' ? [index] : []))
    .map((index, before) => index - before + 1);
}

describe.each([
  ['constructs', CONSTRUCTS, ['consistent', 'strong']],
  ['routes', ROUTES, ['consistent', 'strong']],
  ['composed queries', [...FUNCTIONS, ...JOINS, ...SUBQUERIES, ...VIEWS], ['strong']],
] as const)('refused %s', (_, refusals, kinds) => {
  it.for(refusals.map(([name, marked]) => [marked.replaceAll('▸', ''), name, marksOf(marked)] as const))(
    '%s',
    async ([sql, name, positions]) => {
      for (const answers of kinds) {
        const error = await db.query(sql, [], { answers }).catch((error) => error);
        expect(error).toBeInstanceOf(StarchaseError);
        expect(error).toMatchObject({
          code: '0A000',
          message: expect.stringMatching(name),
          hint: expect.stringMatching(/\w+ \w+/),
        });
        expect(positions).toContain(error.position);
      }
    },
  );
});

it.each([
  'select * from store limit 10',
  'select s.id, st.name from sales s join store st using (store_id) where s.qty > 2 order by 1',
  'select * from sales_wide',
  'select quarter, count(*), stddev(fiscal_year) from calendar group by 1',
  'select count(*) from pg_class',
  'with sales as (select 1 as amount) select sum(amount) from sales',
  `select 'sum(amount) from sales' /* group by store_id */`,
  'select id from sales for update',
  'insert into visit select store_id, count(*) from sales group by 1',
  'update store set active = true where store_id in (select store_id from sales group by 1)',
  'delete from visit where people > (select count(*) from store)',
  'copy sales to stdout',
  'show search_path',
])('passes on byte for byte: %s', async (sql) => {
  expect(await db.rewrite(sql)).toMatchObject({ sql, rewritten: false });
});

// These reach the keyed table through a view, through another function, and after a join's ON.
it.each(['wide_amounts', 'relayed_amounts', 'listed_amounts'])(
  'refuses an aggregate over %s()',
  async (name) => {
    await expect(db.query(`select sum(a) from ${name}()`)).rejects.toMatchObject({ code: '0A000' });
  },
);
