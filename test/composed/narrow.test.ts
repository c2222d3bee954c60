import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { contains, isPoint, type Range } from '../oracle/values.js';
import { drawn } from '../properties/draw.js';
import { Rig } from './rig.js';
import { drawWarehouse } from './warehouses.js';

let rig: Rig;
beforeAll(async () => void (rig = await Rig.open()));
afterAll(() => rig.close());

const warehouses = fc.sample(
  drawn((draw) => drawWarehouse(draw, draw.one(['cells', 'rows']), 0.5)),
  { seed: 1, numRuns: 24 },
);

const STAR = 'sale join shop on sold_in = shop_id';
const TWO_DIMENSIONS = 'refund join sale on of_sale = sale_id join shop on paid_in = shop_id';
const byCity = (aggregate: string) => `(select city, ${aggregate} as part from ${STAR} group by city) cities`;

/** Each has a column x, and the second is the direct way to ask for it. */
const PAIRS = {
  'a sum of sums': [
    `select sum(part) as x from ${byCity('sum(amount)')}`,
    `select sum(amount) as x from ${STAR}`,
  ],
  'a sum of counts': [
    `select sum(part) as x from ${byCity('count(qty)')}`,
    `select count(qty) as x from ${STAR} having count(*) > 0`,
  ],
  'a max of maxes': [
    `select max(part) as x from ${byCity('max(amount)')}`,
    `select max(amount) as x from ${STAR}`,
  ],
  'a sum of sums beside an average of them': [
    `select sum(part) as x, avg(part) from ${byCity('sum(amount)')}`,
    `select sum(amount) as x from ${STAR}`,
  ],
  'three levels of sums': [
    `select sum(b) as x from (select city, sum(a) as b from (select city, day, sum(qty) as a from ${STAR} group by 1, 2) days group by 1) cities`,
    `select sum(qty) as x from ${STAR}`,
  ],
  "a window's total over groups": [
    `select city, sum(sum(amount)) over () as x from ${STAR} group by city`,
    `select sum(amount) as x from ${STAR}`,
  ],
  "a window's total over rows": [
    `select sale_id, sum(amount) over () as x from ${STAR}`,
    `select sum(amount) as x from ${STAR}`,
  ],
  'a difference of sums': [
    `select sum(amount) - sum(qty) as x from ${STAR} where amount + qty is not null`,
    `select sum(amount - qty) as x from ${STAR} where amount + qty is not null`,
  ],
  'a sum divided by a count': [
    `select sum(amount) / nullif(count(amount), 0) as x from ${STAR}`,
    `select avg(amount) as x from ${STAR}`,
  ],
  'a rate': [
    `select 100.0 * count(*) filter (where qty > 0) / nullif(count(*), 0) as x from ${STAR}`,
    `select avg(case when qty > 0 then 100.0 else 0 end) as x from ${STAR}`,
  ],
  'a sum beside a product': [
    `select sum(cost) as x, sum(qty * size) from ${TWO_DIMENSIONS}`,
    `select sum(cost) as x from ${TWO_DIMENSIONS}`,
  ],
  'a sum beside other kinds of aggregate': [
    `select sum(amount) as x, stddev(qty), sum(distinct day), string_agg(city, '') from ${STAR}`,
    `select sum(amount) as x from ${STAR}`,
  ],
};

it.for(Object.entries(PAIRS))('is no wider for %s than for the direct query', async ([, queries]) => {
  let inDoubt = 0;
  for (const warehouse of warehouses) {
    const ranges: Range[][] = [];
    for (const sql of queries) ranges.push(await rig.rangesOf('x', sql, warehouse));
    const [composed, [direct]] = ranges;
    if (!direct) continue;
    for (const range of composed) expect(contains(direct, range), `${range} within ${direct}`).toBe(true);
    if (composed.length > 0 && !isPoint(direct)) inDoubt++;
  }
  expect(inDoubt).toBeGreaterThanOrEqual(3);
});
