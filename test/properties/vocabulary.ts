import type { Formula, Join } from '../oracle/query.js';

// What random queries are made of. An expression is on offer when all of its aliases are in the query.

export const edge = (alias: string, table: string, parent: string, via: string[], key = via): Join => ({
  ...{ alias, table, parent, via, key },
  ...{ kind: 'left', on: [] },
});

export const JOINS = {
  st: edge('st', 'store', 'f', ['store_id']),
  p: edge('p', 'product', 'f', ['brand', 'sku']),
  r: edge('r', 'region', 'st', ['region_id']),
  ship: edge('ship', 'store', 'f', ['ship_id'], ['store_id']),
  parent: edge('parent', 'store', 'st', ['parent_id'], ['store_id']),
};

export const lines = (text: string) => text.trim().split(/\s*[;\n]\s*/);

/** Conditions that a NULL never satisfies, as in the paper. */
export const COMPARISONS = lines(`
  f.qty > $(1); f.qty <= $(2); f.qty in (1, 3, -2); f.qty < 1 or f.qty > 2; f.amount between $(-2) and $(10)
  f.amount <> 7; f.channel = $('web'); not f.returned; f.id <= $(4); f.store_id <> 2; f.sku = 1
  f.store_id = any($('{1,2}')); f.sold_at < $('2024-02-01'); f.parcel >= 'medium'; 'a' = any(f.tags)
  f.attrs @> '{"n": 1}'; (f.payload ->> 'n')::int > 1; doubled(f.qty) > 2; f.stars > 1
  f.qty > 1 or f.channel = 'web'; f.amount > f.qty; f.store_id = f.ship_id or f.qty > 1
  st.city = $('paris'); st.city = 'paris'; st.city <> 'lyon'; st.city in ('lyon', 'paris'); st.city like 'r%' or st.city < 'm'
  st.area > $(1); st.area <= 2; st.tier < 'large'; st.labels && '{a}'; st.profile ->> 'n' = '1'
  st.city collate "C" > 'm'; st.city = 'paris' or st.area = 1; (st.city = 'paris') = (st.area > 1)
  p.category = $('toys'); p.price >= 2; p.active; p.category = 'food' or p.price < 1
  r.zone = 'north'; r.tax > $(0); r.zone = 'south' or r.tax = 1
  ship.city = 'paris'; ship.city <> 'paris'; ship.area > 1; parent.city <> 'lyon'; parent.area < 3
  f.qty >= st.area; f.qty > 1 or st.city = 'paris'; (f.channel = 'web') = (st.city = 'paris'); f.amount > p.price
  st.city = 'paris' or p.category = 'toys'; st.area > p.price; r.tax < st.area; f.qty > r.tax
  st.city = ship.city; st.city <> ship.city; st.area <= ship.area; st.city = parent.city; st.area > parent.area
`);

export const CONDITIONS = [
  ...COMPARISONS,
  ...lines(`
    f.qty is not null; f.channel is distinct from 'web'; (f.qty > 1 or f.returned) is not true
    st.city is null or st.city = 'paris'; st.store_id is not null; st.store_id is null or st.area > 1
    coalesce(st.area, 2) = 2; st.store_id < 3; p.category is distinct from 'toys'; p.sku is null
    r.zone is distinct from 'north'; ship.city is distinct from st.city; coalesce(st.area, f.qty) > 1
  `),
];

export const GROUPS = lines(`
  f.channel; f.channel; f.store_id; f.sku; f.returned; f.qty > 1; f.parcel; f.tags; f.token; f.attrs; f.stars
  date_trunc('month', f.sold_at); extract(month from f.sold_at at time zone 'Asia/Tokyo'); f.payload ->> 'n'
  case when f.qty > 1 then f.channel else 'none' end; f.id
  st.city; st.city; st.city; st.city; st.area > 1; st.tier; st.labels; upper(st.city); st.store_id
  coalesce(st.city, 'paris'); st.profile ->> 'n'; st.city || st.area
  p.category; p.category; p.active; p.price; p.brand; r.zone; r.zone; r.tax; ship.city; ship.city; parent.city
  st.city || f.channel; st.area + f.sku; coalesce(st.city, p.category); st.city = ship.city; r.zone || st.city
`);

export const NUMBERS = lines(`
  f.qty; f.qty; f.qty; f.qty; f.amount; f.amount; f.amount; f.amount; f.amount; f.weight; f.stars
  f.qty * f.amount; f.qty - 2; nullif(f.qty, 1); case when f.returned then -f.amount else f.amount end
  (f.attrs ->> 'n')::int; coalesce(f.qty, 1); f.id
  st.area; st.area - 2; f.qty * st.area; case when st.city = 'paris' then f.amount end
  f.qty * p.price; p.price; f.amount * r.tax; r.tax; st.area - ship.area; st.area * p.price; parent.area
`);

export const SUMMABLE = lines('f.fee; f.wait');
export const ORDERED = lines(
  'f.channel; f.sold_at; f.parcel; f.tags; f.fee; f.wait; st.city; st.tier; p.category',
);
export const COUNTABLE = lines(
  'f.token; f.attrs; f.store_id; f.sku; f.id; f.returned; st.store_id; st.labels',
);
export const WITHOUT_EQUALITY = lines('f.payload; st.profile');
export const BOOLEANS = lines(
  `f.returned; f.returned; f.qty > 1; st.city = 'paris'; p.active; f.qty > st.area`,
);

const roundHalfAway = (value: number) => Math.sign(value) * Math.round(Math.abs(value) + 1e-9);

export const FORMULAS: Formula[] = [
  { sql: '#0 + #1', value: (a, b) => a + b },
  { sql: '#0 - #1', value: (a, b) => a - b },
  { sql: '#0 * #1', value: (a, b) => a * b },
  { sql: '#0::numeric / nullif(#1, 0)', value: (a, b) => a / b, breaksAt: { operand: 1, value: 0 } },
  { sql: '100.0 * #0 / nullif(#1, 0)', value: (a, b) => (100 * a) / b, breaksAt: { operand: 1, value: 0 } },
  { sql: 'greatest(#0, #1)', value: Math.max },
  { sql: 'least(#0, #1)', value: Math.min },
  { sql: 'coalesce(#0, #1)', value: (a) => a },
  { sql: 'coalesce(#0, 0) - coalesce(#1, 0)', value: (a, b) => a - b },
  { sql: '-#0', value: (a) => -a },
  { sql: '#0 * -2 + 1', value: (a) => 1 - 2 * a },
  { sql: 'round(#0::numeric / 4, 1)', value: (a) => roundHalfAway(a * 2.5) / 10 },
  { sql: '#0::numeric::int / 2', value: (a) => Math.trunc(roundHalfAway(a) / 2) },
  { sql: '#0::float8', value: (a) => a },
  { sql: 'coalesce(#0, 0)', value: (a) => a },
  { sql: 'nullif(#0, 0)', value: (a) => a, breaksAt: { operand: 0, value: 0 } },
  { sql: 'coalesce(nullif(#0, 0), 9)', value: (a) => a, breaksAt: { operand: 0, value: 0 } },
  { sql: 'greatest(#0, 2)', value: (a) => Math.max(a, 2) },
  // The divisor's range may hold 0, though no repair gives it.
  {
    sql: '#0::numeric / (#1 - 1.0137)',
    value: (a, b) => a / (b - 1.0137),
    breaksAt: { operand: 1, value: 1.0137 },
  },
  { sql: 'nullif(#0, 2)', value: (a) => a, breaksAt: { operand: 0, value: 2 } },
  { sql: 'nullif(#0, #1)' },
  { sql: '#0 - #0' },
  { sql: 'case when #0 > 1 then #1 else 0 end' },
  { sql: 'case when #0 = #1 then 1 when #0 < #1 then #0 end' },
  { sql: 'case when #0 is null then -1 when #1 not in (1, 2) then 3 else #1 end' },
  { sql: 'case when (#0 >= 2) is not true then 5 else #0 end' },
];
