import { type Aggregate, aliasesIn, isSemiJoin, type Join, type Query } from '../oracle/query.js';
import { analyticTrial } from './analytic.js';
import type { Draw } from './draw.js';
import type { Layout } from './layouts.js';
import { drawQuery } from './queries.js';
import { drawSpelling, type Spelling } from './spelling.js';
import type { Trial } from './trial.js';
import { CONDITIONS, edge, JOINS, lines } from './vocabulary.js';

// Kinds of query on which a rewrite goes wrong most easily. Each bends an ordinary random query its way.

/** Only these trials read them. */
const COLUMNS = {
  sales: {
    ...{ code: 'text', word: 'text collate "en-x-icu"', reading: 'float8', gauge: 'numeric' },
    ...{ stops: 'timestamptz[]', ratios: 'float8[]' },
  },
  store: { floor: 'text', owner: 'text collate caseless', house_brand: 'text', opened: 'timestamptz[]' },
};

export const withHazards = (layout: Layout): Layout => ({ ...layout, moreColumns: COLUMNS });

interface Bent {
  query: Query;
  spelling?: Partial<Spelling>;
}

/** Undefined if this query does not lend itself. */
type Hazard = (draw: Draw, query: Query) => Bent | undefined;

function offered(query: Query, expressions: string[]) {
  const visible = [query.root, ...query.joins.filter((join) => !isSemiJoin(join))].map(({ alias }) => alias);
  return expressions.filter((sql) => aliasesIn(sql).every((alias) => visible.includes(alias)));
}

const withAggregate = (query: Query, aggregate: Aggregate): Query => ({
  ...query,
  outputs: [{ aggregates: [aggregate] }, ...query.outputs.slice(1)],
});

const withGroup = (query: Query, group: string): Query => ({
  ...query,
  groups: [group, ...query.groups.slice(1)],
});

/** Each number fails on some rows, unless its guard holds. */
const GUARDED = lines(`
  f.qty <> 0 => 12 / f.qty; f.code ~ '^[0-9]+$' => f.code::int; f.code in ('1', '4') => f.code::int
  f.qty > 0 => 12 % f.qty; st.area <> 2 => 6 / (st.area - 2); st.floor ~ '^[0-9]+$' => st.floor::int
  r.tax <> 0 => 4 / r.tax; ship.floor <> 'ground' => ship.floor::int; f.qty <> st.area => 6 / (f.qty - st.area)
  f.sku <> 1 => f.qty / (f.sku - 1); st.store_id <> 1 => st.area / (st.store_id - 1)
`);

const guarded: Hazard = (draw, query) => {
  const choices = offered(query, GUARDED).filter((sql) => !query.star || !sql.includes('st.store_id'));
  const [guard, argument] = draw.one(choices).split(' => ');
  const name = draw.one(['sum', 'sum', 'min', 'max', 'avg', 'count', 'count distinct']);
  const filtered = { ...query, where: [guard, ...query.where] };
  const index = query.joins.findIndex(({ alias }) => aliasesIn(guard).join() === alias);
  const joined = () => ({ ...query, joins: query.joins.with(index, { ...query.joins[index], on: [guard] }) });
  const places = [
    () => withAggregate(filtered, { name, argument }),
    () => withAggregate(query, { name, argument, filter: guard }),
    () => withAggregate(query, { name, argument: `case when ${guard} then ${argument} end` }),
    () => withGroup(filtered, argument),
    () => ({ ...query, where: [guard, `${argument} > 2`, ...query.where] }),
    ...(index < 0 || query.star ? [] : [() => withAggregate(joined(), { name, argument })]),
  ];
  return { query: draw.one(places)() };
};

/** A constant, a column under two names, and one key that is part of another. */
const KEY_PAIRS = lines(`
  'web'::text & f.channel; f.sku & 1 + 1; f.channel & coalesce(f.channel); st.city & coalesce(st.city)
  f.qty & f.qty + 1; upper(st.city) & st.city; st.area > 1 & st.area; null::int & st.city; f.amount::numeric(8,2) & true::boolean
`);

const mergedUnderSets: Hazard = (draw, query) => {
  if (query.star) return undefined;
  const pair = draw.one(offered(query, KEY_PAIRS)).split(' & ');
  const groups = draw.chance(0.5) ? pair : pair.toReversed();
  const groupingSets = draw.one<Query['groupingSets']>([
    { syntax: 'rollup', sets: [[0, 1], [0], []] },
    { syntax: 'cube', sets: [[0, 1], [0], [1], []] },
    { syntax: 'grouping sets', sets: [[0], [1]] },
  ]);
  return { query: { ...query, groups, groupingSets }, spelling: { wrapper: 'computed' } };
};

const HOUSE_PRODUCT = edge('own', 'product', 'st', ['house_brand', 'region_id'], ['brand', 'sku']);
const MISSED = lines(`
  r.region_id is null; own.sku is null; r.region_id is null; own.sku is null; r.zone is distinct from 'north'
  own.category is distinct from 'toys'; own.sku is not null; coalesce(r.tax, 1) = 1
`);

/** Left joins that hang on one dimension, each tried only for the facts that pass its gate. */
const gated: Hazard = (draw, query) => {
  const gates = lines(
    `f.channel = 'web'; f.channel = 'shop'; f.sku = 1; f.sku = 2; f.id <= 3; f.id > 3; f.returned`,
  );
  const gate = (join: Join): Join => ({ ...join, on: [draw.one(gates)] });
  const joins = [{ ...JOINS.st, kind: draw.one(['inner', 'left']) }, gate(JOINS.r), gate(HOUSE_PRODUCT)];
  const bent = { root: { table: 'sales', alias: 'f' }, joins, where: [...new Set(draw.some(MISSED, 2))] };
  const argument = draw.one(['*', 'f.qty']);
  const groups = draw.some(lines('f.sku; st.city; r.zone; own.category'), draw.integer(0, 1));
  const outputs = [
    { aggregates: [{ name: argument === '*' ? 'count' : draw.one(['sum', 'min', 'max']), argument }] },
  ];
  return query.star ? undefined : { query: { ...bent, groups, outputs } as Query, spelling: { joins: 'on' } };
};

/** Puts one of these expressions where it fits: among the conjuncts, the groups or the arguments. */
function using(conditions: string, values: string, names: Aggregate['name'][]): Hazard {
  return (draw, query) => {
    const choices = [conditions, values].map((list) => offered(query, lines(list)));
    if (choices.some((list) => list.length === 0)) return undefined;
    const [condition, value] = choices.map((list) => draw.one(list));
    const places = [
      () => ({ ...query, where: [condition, ...query.where.slice(1)] }),
      () => withGroup(query, value),
      ...draw.times(2, () => () => withAggregate(query, { name: draw.one(names), argument: value })),
    ];
    return { query: draw.one(places)() };
  };
}

/** The second star has the stores twice. Its roles' names qualify its columns. */
const inRoles: Hazard = (draw, query) => {
  if (!query.star) return undefined;
  const conditions = CONDITIONS.filter((sql) => /ship\./.test(sql));
  const bent = { ...query, joins: [...query.joins, JOINS.ship] };
  const places = [
    () => ({ ...bent, where: [draw.one(conditions), ...query.where.slice(1)] }),
    () => withGroup(bent, draw.one(['ship.city', 'st.city = ship.city', 'ship.area'])),
    () =>
      withAggregate(bent, {
        name: draw.one(['sum', 'max']),
        argument: draw.one(['ship.area', 'st.area - ship.area']),
      }),
  ];
  return { query: draw.one(places)() };
};

const ODD_SETTINGS = 'odd session settings';
const ORDER: Aggregate['name'][] = ['min', 'max', 'count distinct'];

export const HAZARDS: Record<string, Hazard> = {
  'a guard': guarded,
  'a merged subquery under grouping sets': mergedUnderSets,
  'gated joins': gated,
  'a collation': using(
    `f.word < 'b'; f.word collate "C" < 'b'; f.word between 'b' and 'c'; st.owner = 'ANN'; st.owner > 'ann'; st.owner < f.channel`,
    'f.word; f.word; st.owner; st.owner; greatest(f.word, f.word)',
    ORDER,
  ),
  'NaN and infinities': using(
    `f.reading > 1; f.reading < 'NaN'; f.gauge <> 'NaN'; f.gauge * 0 = 0; f.reading = f.gauge`,
    'f.reading; f.gauge; -f.reading; f.gauge * f.qty; f.reading - f.gauge',
    [...ORDER, 'sum', 'sum', 'avg'],
  ),
  [ODD_SETTINGS]: using(
    `f.stops[1] = '2024-01-01 12:00+00'; f.ratios[1] = 0.1::float8 + 0.2::float8; st.opened[1] < '2024-01-01 12:30+00'
     f.stops[2] is null; f.stops && st.opened`,
    'f.stops[1]; st.opened[1]; f.sold_at; extract(epoch from f.stops[1]); f.sold_at::date',
    ORDER,
  ),
  "a star's roles": inRoles,
};

export function drawHazardTrial(draw: Draw, layout: Layout, name: string): Trial {
  const query = drawQuery(draw, layout);
  const bent = query.padded ? undefined : HAZARDS[name](draw, query);
  if (!bent || new Set(bent.query.groups).size < bent.query.groups.length)
    return drawHazardTrial(draw, layout, name);
  const drawn = drawSpelling(draw);
  // The view lacks these trials' columns.
  const spelling = { ...drawn, wrapper: drawn.wrapper === 'view' ? 'none' : drawn.wrapper, ...bent.spelling };
  const trial = analyticTrial(bent.query, spelling, name);
  return name === ODD_SETTINGS ? underOddSettings(trial) : trial;
}

function underOddSettings(trial: Trial): Trial {
  return {
    ...trial,
    check: (rig, warehouse, findings) => trial.check({ ...rig, ...rig.oddSession }, warehouse, findings),
    simpler: () => trial.simpler().map(underOddSettings),
  };
}
