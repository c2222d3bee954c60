/** Steady facts are a shortcut that only large tables take. It must change nothing, `tight` included. */
import { beforeAll, describe, expect, it } from 'vitest';
import { useWarehouse } from '../compiler/warehouse.js';

const ROWS = `
  (1, 1, 5, 1, 1.5, 'b'), (1, 1, 9, 1, 'Infinity', 'a'), (1, 1, -7, 1, 2, 'c'), (2, 1, 3, 2, 0, 'a'), (2, 1, 3, -4, 0, null),
  (3, 2, 1, 1, '-Infinity', 'z'), (3, 2, 2, 2, 0, 'z'), (4, 2, null, null, null, null), (4, 2, null, null, null, null),
  (5, 1, 4, 1, 'NaN', 'm'), (5, 2, 4, 1, 1, 'm'), (6, 3, 8, 8, 8, 'x'), (7, 3, 6, 0, 'Infinity', 'y'), (7, 3, null, 2, 1, 'y')`;

const shop = useWarehouse(
  `set jit = off; create table small (id int, d int, a int, b int, x float8, t text); insert into small values ${ROWS};
   create table large with (autovacuum_enabled = false) as table small;
   update pg_class set reltuples = 60000, relpages = 1 where relname = 'large';
   create table d (d int, city text, rate int); insert into d values (1, 'P', 1), (1, 'L', -1), (2, 'P', 2), (3, 'N', 3)`,
  { keys: { small: ['id'], large: ['id'], d: ['d'] } },
);

describe.each([true, false])('live: %s', (live) => {
  beforeAll(async () => void (live || (await shop.db.createStore())));

  it.each([
    'sum(a), min(a), max(a), avg(a), count(a), count(*)',
    'sum(a * b), min(a - b), avg(coalesce(a, 0) + b)',
    'sum(abs(a)), max(a * rate), sum(b) filter (where rate > 0)',
    'sum(x), avg(x), min(t), max(t)',
    'sum(nullif(a, 5)), count(nullif(b, 2)), bool_or(b > 1)',
    'count(distinct t), sum(a)',
  ])('%s', async (aggregates) => {
    for (const grouping of ['city', 'rollup (city)']) {
      const over = (table: string) =>
        `select city, ${aggregates} from ${table} join d using (d) group by ${grouping} order by 1`;
      for (const answers of ['consistent', 'possible'] as const) {
        const { sql } = await shop.db.rewrite(over('large'), { live, answers });
        expect(sql).toContain('steady_facts');
        expect(await shop.plain(sql)).toEqual(await shop.lines(over('small'), { live, answers }));
      }
    }
  });
});

it('knows that a group has a sum wherever it is, though one of its facts has no value', async () => {
  await shop.plain('insert into small values (8, 4, 5), (9, 4, null), (9, 4, null)');
  await shop.plain(`insert into d values (4, 'X', 1), (4, 'Y', 1)`);
  const totals = `select city, sum(a) as total from small join d using (d) where d = 4 group by city`;
  expect(
    await shop.lines(`select city, (total is null)::int from (${totals}) q order by 1`, {
      answers: 'possible',
    }),
  ).toEqual(['X|0|0|t|f', 'Y|0|0|t|f']);
});
