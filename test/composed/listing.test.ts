import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { drawn } from '../properties/draw.js';
import { Rig } from './rig.js';
import { drawWarehouse } from './warehouses.js';

let rig: Rig;
beforeAll(async () => void (rig = await Rig.open()));
afterAll(() => rig.close());

const warehouses = fc.sample(
  drawn((draw) => drawWarehouse(draw, draw.one(['cells', 'rows']), 0.4)),
  { seed: 2, numRuns: Number(process.env.LISTING_RUNS ?? 14) },
);

const AT = "(timestamp '2024-01-01' + s.day * interval '13 days 7 hours')";
const perShop = (value: string) => `(select s.sold_in, ${value} as v from sale s group by 1) shops`;
const counted = (key: string, value: string) =>
  `select ${key} as k, count(*) as x from ${perShop(value)} group by 1`;
const COHORTS = `with firsts as (select s.sold_in, date_trunc('month', min(${AT})) as cohort from sale s group by 1)`;

const QUERIES = {
  'the month of a first sale': counted("date_trunc('month', v)::date", `min(${AT})`),
  'the month of a last sale, in a time zone': counted("to_char(v, 'YYYY-MM')", `max(${AT}::timestamptz)`),
  'the greatest amount': counted('v', 'max(s.amount) filter (where s.qty > 0)'),
  'the first of some names': `select v, count(*) as x from (select h.size, min(h.city) as v from shop h group by 1) t group by 1`,
  'a cohort and its age': `${COHORTS} select cohort, extract(month from age(${AT}, cohort)) as age, count(distinct s.sold_in) as x
    from sale s join firsts f on f.sold_in = s.sold_in group by 1, 2`,
  'a cohort behind an outer join': `${COHORTS} select cohort, count(*) as x from shop h left join firsts on sold_in = h.shop_id group by 1`,
  "a window's minimum": `select date_trunc('month', v) as k, sum(qty) as x
    from (select s.qty, min(${AT}) over (partition by s.sold_in) as v from sale s) t group by 1`,
  'a first value': `select v, count(*) as x
    from (select first_value(s.amount) over (partition by s.sold_in order by s.sale_id) as v from sale s) t group by 1`,
  'a scalar subquery': `select (select max(s.amount) from sale s where s.sold_in = h.shop_id) as k, count(*) as x from shop h group by 1`,
  'a partition by cohort': `${COHORTS} select sold_in, count(*) over (partition by cohort) as x from firsts`,
  'the totals of a rollup': `select v, count(*) as x from (select min(s.amount) as v from sale s group by rollup (s.sold_in)) t group by 1`,
  'bands of a sum': counted('floor(v / 2) * 2', 'sum(s.amount)'),
  'a sum rounded to tens': counted('round(v * 7, -1)', 'sum(s.amount)'),
  'a sum rounded to tenths': counted('trunc(v / 7, 1)', 'sum(s.amount)'),
  'a histogram': counted('width_bucket(v, -2.5, 10, 4)', 'sum(s.amount)'),
  'a label made of a count': counted("case when v > 2 then '3+' else v::text end", 'count(s.qty)'),
  'a division that a CASE guards': counted('case when v > 0 then round(6.0 / v) * 1.5 end', 'count(s.qty)'),
  'the days between a first and a last sale': `select s.sold_in, extract(day from max(${AT}) - min(${AT})) as x,
    extract(epoch from max(${AT}) - min(${AT})) as y, min(${AT}) + interval '1 week 2 hours' as z from sale s group by 1`,
};

it.for(Object.entries(QUERIES))('groups by %s as every repair does', async ([operator, sql]) => {
  const tree = { sql, columns: Array(4).fill({ isTotal: true }), inputs: [], isCorrelated: false };
  let inDoubt = 0;
  for (const warehouse of warehouses) {
    const outcome = await rig.run({ operator, tree, isOrdered: false }, warehouse);
    if (outcome.kind === 'broken') throw outcome.error;
    expect(['kept', 'skipped']).toContain(outcome.kind);
    if (outcome.kind === 'kept' && outcome.isInDoubt) inDoubt++;
  }
  expect(inDoubt).toBeGreaterThanOrEqual(2);
});
