import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { useWarehouse } from './warehouse.js';

const shop = useWarehouse();
const QUERY = (key: string, total: string, other: string) =>
  `select city as "${key}", sum(amount) as "${total}", avg(amount) as "${other}", count(distinct size)
   from sales join store using (store_id) group by 1 order by 1`;

it("names working columns after the query's", async () => {
  const { sql } = await shop.db.rewrite(QUERY('Town', 'Total revenue', 'mean'));
  expect(sql).toContain('AS town,');
  expect(sql).toContain('AS total_revenue_lo');
  expect(sql).not.toMatch(/key_1|sum_1|argument_1/);
});

it.each([
  ['share', 'present', 'bundle'],
  ['a_lo', 'a', 'a_count'],
  ['a_count_hi', 'a_count', 'a'],
  ['low', 'own', 'main'],
  ['sum_2_lo', 'select', 'key_1'],
  ['x\n-- */', '?', 'x'.repeat(63)],
])('is not confused by the names %j, %j and %j', async (...names) => {
  for (const answers of ['possible', 'strong'] as const) {
    const lines = await shop.lines(QUERY('k', 's', 'm'), { answers });
    expect(await shop.lines(QUERY(...names), { answers })).toEqual(lines);
  }
});

it('counts the keys of a table once for all its blocks', async () => {
  const { sql } = await shop.db.rewrite(
    'select sum(amount) from sales a union all select max(store_id) from sales b',
  );
  expect(sql.match(/HAVING count\(\*\) > 1/g)).toHaveLength(1);
});

describe('the snapshots of star blocks', () => {
  const folder = new URL('../snapshots/sql/star/', import.meta.url);
  it.each(readdirSync(folder))('%s has short lines, and a comment on each CTE', (file) => {
    const sql = readFileSync(new URL(file, folder), 'utf8');
    expect(sql.split('\n').filter((line) => line.length > 120)).toEqual([]);
    expect(sql.match(/^(WITH|\),) .* AS .*\(\n(?! {2}-- )/gm)).toBeNull();
  });
});
