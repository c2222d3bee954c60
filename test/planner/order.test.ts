import { expect, it } from 'vitest';
import { PASSES } from '../../src/compiler/plan/plan.js';
import { bindOffline } from './offline.js';
import { render } from './render.js';

const DAYS = '(select day, sum(amount) as total, stddev(amount) as spread from sale group by day) d';

const UNREAD_JOIN = `select rank() over (order by city) from shop left join ${DAYS} on day = size`;

const lacks = (words: string) => new RegExp(`^(?![^]*${words})`);

/** The reasons in plan.ts. Each plan shows its `loss` if the pass is moved to the wrong side of the other, and only then. */
const REASONS: [pass: string, side: 'before' | 'after', other: string, sql: string, loss: RegExp][] = [
  [
    'factorConditions',
    'before',
    'decorrelate',
    'select (select sum(amount) from sale where sold_in = shop_id and qty > 1 or sold_in = shop_id and day > 2) from shop',
    /Distinct shop_id/,
  ],
  [
    'factorConditions',
    'before',
    'pushdownPredicates',
    'select count(*) from sale, shop where sold_in = shop_id and qty > 1 or sold_in = shop_id and size > 2',
    /Join \(inner\)/,
  ],
  [
    'filterBeforeSubqueries',
    'before',
    'decorrelate',
    'select * from (select size, (select sum(amount / qty) from sale where sold_in = shop_id) from shop) s where size > 2',
    /Scan shop →/,
  ],
  [
    'decorrelate',
    'before',
    'pushdownPredicates',
    'select (select sum(amount) from sale where sold_in = shop_id) from shop',
    /sale_2 where \(sale_2.sold_in = shop_id\)/,
  ],
  [
    'postponeFailures',
    'before',
    'pushdownPredicates',
    'select sum(r) from (select day, amount / qty as r from sale) s join (select size from shop group by 1) t on size = day',
    /Scan .* r = /,
  ],
  [
    'combineSums',
    'after',
    'pushdownPredicates',
    'select sum(amount) / count(*) from sale, shop where sold_in = shop_id and qty > 1 or sold_in = shop_id and size > 2',
    /count\(1\) from/,
  ],
  [
    'combineSums',
    'before',
    'capShares',
    'select (sum(amount) - sum(qty)) / sum(sum(amount) - sum(qty)) over () from sale group by day',
    lacks('combined'),
  ],
  [
    'capShares',
    'before',
    'joinWindowTotals',
    'select sum(amount) / sum(sum(amount)) over () from sale group by day',
    lacks('LEAST'),
  ],
  [
    'joinWindowTotals',
    'before',
    'listValues',
    'select most, count(*) from (select max(amount) over (partition by day) as most from sale) s group by 1',
    lacks('among'),
  ],
  [
    'joinWindowTotals',
    'before',
    'narrowTotals',
    'select avg(sum(amount)) over () from sale group by day',
    /Partial aggregate/,
  ],
  [
    'narrowTotals',
    'before',
    'collapseAggregates',
    `select avg(total) from ${DAYS}`,
    /Aggregate .*sum\(total\)/,
  ],
  [
    'pruneColumns',
    'before',
    'collapseAggregates',
    'select rank() over (order by day), sum(sum(amount)) over () from sale group by day',
    /Aggregate sum\(sum/,
  ],
  [
    'reduceSemijoins',
    'after',
    'pushdownPredicates',
    'select rank() over (order by qty) from sale where exists (select from shop where shop_id = sold_in)',
    /Join \(semi\)/,
  ],
  [
    'collapseAggregates',
    'before',
    'witnessExtremes',
    'select max(y) from (select sum(x) as y from (select day, sum(amount) as x from sale group by day, qty) a group by day) b',
    lacks('witness'),
  ],
  [
    'splitAggregates',
    'after',
    'collapseAggregates',
    `select sum(total), max(spread) from ${DAYS}`,
    /Aggregate .*sum\(total\)/,
  ],
  [
    'splitAggregates',
    'after',
    'witnessExtremes',
    `select max(total), max(spread) from ${DAYS}`,
    lacks('witness'),
  ],
  ['maskTies', 'before', 'findUniqueSides', UNREAD_JOIN, /Join \(left\)/],
  ['findUniqueSides', 'before', 'pruneColumnsAgain', UNREAD_JOIN, /Join \(left\)/],
  [
    'pruneColumnsAgain',
    'before',
    'formBlocks',
    'select sum(x) from (select sum(amount) as x from sale left join shop on sold_in = shop_id group by city) c',
    /sale ⋈ shop/,
  ],
];

async function planOf(sql: string, names: string[]) {
  const { query, planning } = await bindOffline(sql);
  return render(names.reduce((tree, name) => PASSES[name](tree, planning), query))[0];
}

it.for(REASONS)('%s must run %s %s', async ([pass, side, other, sql, loss]) => {
  const others = Object.keys(PASSES).filter((name) => name !== pass);
  const moved = others.toSpliced(others.indexOf(other) + (side === 'before' ? 1 : 0), 0, pass);
  expect(await planOf(sql, Object.keys(PASSES))).not.toMatch(loss);
  expect(await planOf(sql, moved)).toMatch(loss);
});
