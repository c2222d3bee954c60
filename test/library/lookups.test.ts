/** What a rewrite asks of the catalog, which users wait for. */
import { expect, it, vi } from 'vitest';
import { connect } from '../../src/index.js';
import { useDatabase } from '../chosen/warehouse.js';

const TABLES = Array.from({ length: 200 }, (_, index) => `t${index}`);
const COLUMNS = Array.from({ length: 20 }, (_, index) => `c${index} int`);
const site = useDatabase(
  `${TABLES.map((table) => `CREATE TABLE ${table} (id int, ${COLUMNS});`).join('')}
   ANALYZE pg_class, pg_attribute, pg_type`,
  { keys: { t0: ['id'] } },
);

/** The texts of the queries that `rewrite` runs. */
async function queriesOf(rewrite: () => Promise<unknown>): Promise<string[]> {
  const spy = vi.spyOn(site.client, 'query');
  await rewrite();
  const sent: any[] = spy.mock.calls.map(([query]) => query);
  spy.mockRestore();
  return sent.filter((query) => !query.submit).map(({ text }) => text);
}

it('looks up 200 declared tables by a query too cheap for Postgres to compile', async () => {
  const keys = Object.fromEntries(TABLES.map((table) => [table, ['id']]));
  const db = await connect({ config: { keys }, pool: site.client });
  const [lookup] = await queriesOf(() => db.rewrite('SELECT sum(c1) FROM t0'));
  expect(lookup).toContain("'t199'");
  const { rows } = await site.client.query(`EXPLAIN (FORMAT JSON) ${lookup}`);
  const defaultJitAboveCost = 100_000;
  expect(JSON.parse(rows[0]['QUERY PLAN'])[0].Plan['Total Cost']).toBeLessThan(defaultJitAboveCost / 4);
});

it('asks nothing twice for a chosen answer and its ranges, and keeps nothing for the next rewrite', async () => {
  const rewrite = () => site.db.rewrite('SELECT c0, sum(c1) FROM t0 GROUP BY 1', { answers: 'chosen' });
  await site.db.createStore();
  const first = await queriesOf(rewrite);
  expect(first.length).toBeGreaterThan(3);
  expect(first).toEqual([...new Set(first)]);
  expect(await queriesOf(rewrite)).toEqual(first);
});
