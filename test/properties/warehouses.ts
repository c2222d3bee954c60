import { SIZES } from '../oracle/values.js';
import type { Row, Warehouse } from '../oracle/warehouse.js';
import type { Draw } from './draw.js';
import { COLUMNS, columnsOf, identityOf, type Layout, VIEWS } from './layouts.js';

// Few values, so that facts meet in groups and conditions split candidates. Floats are exact in binary.
const VALUES: Record<string, string[]> = {
  region_id: ['1', '2'],
  zone: ['north', 'south'],
  tax: ['0', '1', '2'],
  store_id: ['1', '2', '3'],
  parent_id: ['1', '2', '3'],
  ship_id: ['1', '2', '3'],
  city: ['lyon', 'paris', 'paris', 'rome'],
  area: ['1', '2', '3'],
  tier: SIZES,
  labels: ['{}', '{a}', '{a,b}'],
  profile: ['{"n":1}', '{"n":2}'],
  brand: ['x', 'x', 'y'],
  sku: ['1', '2'],
  category: ['food', 'toys'],
  price: ['0.50', '2.00', '3.00'],
  active: ['t', 't', 'f'],
  id: ['1', '2', '3', '4', '5', '6'],
  line: ['1', '2'],
  qty: ['0', '1', '2', '3', '5'],
  amount: ['0.5', '2', '7', '10.25', '20'],
  channel: ['shop', 'web'],
  returned: ['t', 'f'],
  sold_at: ['2024-01-01 10:00:00+00', '2024-01-31 23:30:00+00', '2024-02-10 08:00:00+00'],
  weight: ['0.25', '1', '4.5'],
  fee: ['1.00', '2.50', '8.00'],
  wait: ['00:30:00', '02:00:00', '1 day'],
  parcel: SIZES,
  stars: ['1', '3', '5'],
  tags: ['{}', '{a}', '{a,b}', '{{b,a},{c,d}}'],
  token: ['1', '2'].map((digit) => `00000000-0000-0000-0000-00000000000${digit}`),
  attrs: ['{"n": 1}', '{"n": 2}', '{"m": 1}'],
  payload: ['{"n":1}', '{"n":3}'],
  code: ['1', '4', 'n/a'],
  floor: ['1', '3', 'ground'],
  word: ['ant', 'Bee', 'cat'],
  owner: ['Ann', 'ann', 'bob', 'Cy'],
  house_brand: ['x', 'x', 'y'],
  reading: ['-Infinity', '1', '2.5', 'Infinity', 'NaN'],
  gauge: ['-Infinity', '1', '2.5', 'Infinity', 'NaN'],
  stops: ['{"2024-01-01 12:00:00+00"}', '{"2024-01-01 13:00:00+00",NULL}', '{}'],
  opened: ['{"2024-01-01 12:00:00+00"}', '{"2024-01-01 13:00:00+00"}'],
  ratios: ['{0.30000000000000004}', '{0.3}'],
};
const MEASURES = ['qty', 'amount', 'weight', 'fee', 'wait'];
const FOREIGN_KEYS = ['store_id', 'ship_id', 'brand', 'sku', 'region_id', 'parent_id'];
const KEY_COUNTS: Record<string, number[]> = {
  region: [1, 2, 2, 2],
  store: [2, 3, 3, 3],
  product: [2, 3, 4],
  sales: [0, 1, 2, 2, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6, 6, 6],
};

/** What is wrong with one warehouse. Tight ranges are promised for some kinds only, so each must be common. */
interface Dirt {
  /** For each table, the share of keys with several rows. */
  repeats: Record<string, number>;
  foreignKeysConflict: boolean;
  negatives: number;
  gaps: number;
  /** Every dimension key exists and its rows differ wherever they can, so that facts share conflicts. */
  dense: boolean;
}

function drawDirt(draw: Draw): Dirt {
  if (draw.chance(0.3)) {
    const repeats = { sales: draw.one([0, 0.25]), store: 0.65, product: 0.6, region: 0.5 };
    return { repeats, foreignKeysConflict: draw.chance(0.3), negatives: 0.5, gaps: 0, dense: true };
  }
  const [sales, store, product, region] = draw.one([
    [0.4, 0.7, 0.5, 0.6],
    [0.4, 0.7, 0.5, 0.6],
    [0.5, 0.9, 0, 0],
    [0.5, 0.9, 0, 0],
    [0, 0.9, 0, 0],
    [0, 0.8, 0.8, 0.8],
    [0.7, 0, 0, 0],
  ]);
  return {
    repeats: { sales, store, product, region },
    foreignKeysConflict: draw.chance(0.45),
    negatives: draw.one([0, 0, 0.4, 0.4, 0.4, 1]),
    gaps: draw.one([0, 0.05, 0.2]),
    dense: false,
  };
}

function drawCell(draw: Draw, column: string, dirt: Dirt) {
  if (draw.chance(dirt.gaps)) return null;
  const cell = draw.one(VALUES[column]);
  return MEASURES.includes(column) && cell !== '0' && draw.chance(dirt.negatives) ? `-${cell}` : cell;
}

function drawRows(draw: Draw, layout: Layout, table: string, dirt: Dirt) {
  const key = identityOf(layout, table);
  const others = Object.keys(columnsOf(layout, table)).filter((column) => !key.includes(column));
  const allKeys = key.reduce<Row[]>(
    (keys, column) =>
      keys.flatMap((row) => [...new Set(VALUES[column])].map((cell) => ({ ...row, [column]: cell }))),
    [{}],
  );
  return draw.some(allKeys, dirt.dense ? 6 : draw.one(KEY_COUNTS[table])).flatMap((keyCells) => {
    const first = {
      ...keyCells,
      ...Object.fromEntries(others.map((name) => [name, drawCell(draw, name, dirt)])),
    };
    const hasNullKey = draw.chance(dirt.gaps / 2);
    if (hasNullKey) first[draw.one(key)] = null;
    const mayRepeat = hasNullKey || !layout.unique?.[table];
    const repeats = mayRepeat && draw.chance(dirt.repeats[table]) ? draw.one([1, 1, 1, 2]) : 0;
    const varying = others.filter((column) => dirt.foreignKeysConflict || !FOREIGN_KEYS.includes(column));
    const sibling = () => {
      const changed = varying.filter(() => draw.chance(table === 'sales' ? 0.55 : 0.8));
      const other = (name: string) => draw.one(VALUES[name].filter((cell) => cell !== first[name]));
      const cellOf = (name: string) => (dirt.dense ? other(name) : drawCell(draw, name, dirt));
      return { ...first, ...Object.fromEntries(changed.map((name) => [name, cellOf(name)])) };
    };
    return [first, ...draw.times(repeats, sibling)];
  });
}

export function drawWarehouse(draw: Draw, layout: Layout, repairs: Warehouse['repairs']): Warehouse {
  const dirt = drawDirt(draw);
  const tables = Object.keys(COLUMNS).map((name) => ({
    name,
    columns: columnsOf(layout, name),
    key: layout.keys[name],
    rows: drawRows(draw, layout, name, dirt),
  }));
  return { repairs, tables, views: VIEWS };
}
