/**
 * The tables of the Star Schema Benchmark, each as a function of a key and a `version`. Version 0 is
 * the key's first row; a later version is the same row with something changed, and so a conflict.
 */

export interface SsbTable {
  readonly name: string;
  readonly key: readonly string[];
  /** A SELECT of one row for each key, with a bigint `id`. */
  readonly ids: string;
  /** A SELECT of the table's columns from `versions (id, version)`. */
  readonly rows: string;
}

/** A number from 0 to `count - 1` that depends only on `of` and `seed`: the data is the same on every run. */
export function draw(count: number, of: string, seed: number | string): string {
  return `((hashint8extended(${of}, ${seed}) & 2147483647) % ${count})::int`;
}

const DAYS = 2557;
const ORDER_DAYS = DAYS - 151;
const day = (offset: string): string => `(date '1992-01-01' + ${offset})`;
const dateKey = (date: string): string =>
  `(date_part('year', ${date}) * 10000 + date_part('month', ${date}) * 100 + date_part('day', ${date}))::int`;

const list = (words: readonly string[]): string => `('{${words.join(',')}}'::text[])`;
const oneOf = (words: readonly string[], seed: number, of = 'id'): string =>
  `${list(words)}[1 + ${draw(words.length, of, seed)}]`;

const NATIONS_BY_REGION = {
  AFRICA: ['ALGERIA', 'ETHIOPIA', 'KENYA', 'MOROCCO', 'MOZAMBIQUE'],
  AMERICA: ['ARGENTINA', 'BRAZIL', 'CANADA', 'PERU', 'UNITED STATES'],
  ASIA: ['CHINA', 'INDIA', 'INDONESIA', 'JAPAN', 'VIETNAM'],
  EUROPE: ['FRANCE', 'GERMANY', 'ROMANIA', 'RUSSIA', 'UNITED KINGDOM'],
  'MIDDLE EAST': ['EGYPT', 'IRAN', 'IRAQ', 'JORDAN', 'SAUDI ARABIA'],
};

/** `first` in version 0, and any other of `count` values in a later one. */
const varied = (first: string, count: number, seed: number): string =>
  `((${first} + sign(version)::int * (1 + ${draw(count - 1, 'id', `${seed} + 1000 * version`)})) % ${count})`;

const series = (count: number): string => `SELECT generate_series(1::bigint, ${count}) AS id`;

/** Customers and suppliers conflict on where they are. */
function business(name: string, count: number, seed: number, extra = ''): SsbTable {
  const p = name.charAt(0);
  const key = `${p}_${name.slice(0, 4)}key`;
  const nation = `${list(Object.values(NATIONS_BY_REGION).flat())}[1 + place / 10]`;
  return {
    name,
    key: [key],
    ids: series(count),
    rows: `
      SELECT id::int AS ${key}, initcap('${name}#') || lpad(id::text, 9, '0') AS ${p}_name,
        left(md5(id || '/' || place), 15) AS ${p}_address,
        rpad(${nation}, 9) || place % 10 AS ${p}_city, ${nation} AS ${p}_nation,
        ${list(Object.keys(NATIONS_BY_REGION))}[1 + place / 50] AS ${p}_region,
        10 + place / 10 || to_char(${draw(1e9, 'id', seed + 1)}, 'FM"-"000"-"000"-"0000') AS ${p}_phone ${extra}
      FROM versions, LATERAL (SELECT ${varied(draw(250, 'id', seed), 250, seed)} AS place) drawn`,
  };
}

/** Parts conflict on their brand, and with it mostly on category and manufacturer. */
function part(count: number): SsbTable {
  const colors = ['almond', 'azure', 'coral', 'ivory', 'khaki', 'linen', 'olive', 'plum', 'sienna', 'tan'];
  return {
    name: 'part',
    key: ['p_partkey'],
    ids: series(count),
    rows: `
      SELECT id::int AS p_partkey, ${oneOf(colors, 31)} || ' ' || ${oneOf(colors, 32)} AS p_name,
        'MFGR#' || 1 + brand / 200 AS p_mfgr,
        'MFGR#' || 1 + brand / 200 || 1 + brand / 40 % 5 AS p_category,
        'MFGR#' || 1 + brand / 200 || 1 + brand / 40 % 5 || 1 + brand % 40 AS p_brand1,
        ${oneOf(colors, 33)} AS p_color,
        ${oneOf(['STANDARD', 'ECONOMY', 'PROMO'], 34)} || ' PLATED ' || ${oneOf(['TIN', 'BRASS', 'STEEL'], 35)} AS p_type,
        1 + ${draw(50, 'id', 36)} AS p_size,
        ${oneOf(['SM CASE', 'MED BAG', 'LG BOX', 'JUMBO JAR', 'WRAP PKG'], 37)} AS p_container
      FROM versions, LATERAL (SELECT ${varied(draw(1000, 'id', 30), 1000, 30)} AS brand) drawn`,
  };
}

/** A date's later version has the calendar of another day. */
const date: SsbTable = {
  name: 'date',
  key: ['d_datekey'],
  ids: series(DAYS),
  rows: `
    SELECT ${dateKey(day('id::int - 1'))} AS d_datekey, to_char(d, 'FMMonth FMDD, YYYY') AS d_date,
      to_char(d, 'FMDay') AS d_dayofweek, to_char(d, 'FMMonth') AS d_month,
      extract(year FROM d)::int AS d_year, to_char(d, 'YYYYMM')::int AS d_yearmonthnum,
      to_char(d, 'MonYYYY') AS d_yearmonth, extract(dow FROM d)::int + 1 AS d_daynuminweek,
      extract(day FROM d)::int AS d_daynuminmonth, extract(doy FROM d)::int AS d_daynuminyear,
      extract(month FROM d)::int AS d_monthnuminyear, to_char(d, 'WW')::int AS d_weeknuminyear,
      ${list(['Winter', 'Spring', 'Summer', 'Fall'])}[extract(quarter FROM d)::int] AS d_sellingseason,
      extract(dow FROM d) = 6 AS d_lastdayinweekfl, extract(day FROM d + 1) = 1 AS d_lastdayinmonthfl,
      to_char(d, 'MMDD') IN ('0101', '1225') AS d_holidayfl, extract(isodow FROM d) < 6 AS d_weekdayfl
    FROM versions, LATERAL (SELECT ${day(varied('id::int - 1', DAYS, 40))} AS d) drawn`,
};

type Sizes = Readonly<Record<'orders' | 'customers' | 'suppliers' | 'parts', number>>;

/** A fact's later version differs in one of its four foreign keys, or in one of three measures and what follows from it. */
function lineorder({ orders, customers, suppliers, parts }: Sizes): SsbTable {
  const order = 'id / 8';
  const cell = (index: number, count: number, of: string): string => {
    const first = draw(count, of, 50 + index);
    const changed = `version > 0 AND ${draw(7, 'id', '60 + version')} = ${index}`;
    return `CASE WHEN ${changed} THEN ${varied(first, count, 70 + index)} ELSE ${first} END`;
  };
  return {
    name: 'lineorder',
    key: ['lo_orderkey', 'lo_linenumber'],
    ids: `SELECT id * 8 + generate_series(1, 1 + ${draw(7, 'id', 80)}) AS id FROM (${series(orders)}) orders`,
    rows: `
      SELECT (${order})::int AS lo_orderkey, (id % 8)::int AS lo_linenumber,
        customer AS lo_custkey, part AS lo_partkey, supplier AS lo_suppkey, ${dateKey('ordered')} AS lo_orderdate,
        ${oneOf(['1-URGENT', '2-HIGH', '3-MEDIUM', '4-NOT SPECI', '5-LOW'], 81, order)} AS lo_orderpriority,
        '0'::text AS lo_shippriority, quantity AS lo_quantity, quantity * price AS lo_extendedprice,
        100000 + ${draw(4e7, order, 82)} AS lo_ordtotalprice, discount AS lo_discount,
        quantity * price / 100 * (100 - discount) AS lo_revenue, price * 6 / 10 + freight AS lo_supplycost,
        ${draw(9, 'id', 83)} AS lo_tax, ${dateKey(`ordered + 30 + ${draw(61, 'id', 84)}`)} AS lo_commitdate,
        ${oneOf(['AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK'], 85)} AS lo_shipmode
      FROM (
        SELECT id, 90000 + ${draw(110000, 'id', 86)} AS price,
          1 + ${cell(0, customers, order)} AS customer,
          1 + ${cell(1, parts, 'id')} AS part,
          1 + ${cell(2, suppliers, 'id')} AS supplier,
          ${day(cell(3, ORDER_DAYS, order))} AS ordered,
          1 + ${cell(4, 50, 'id')} AS quantity,
          ${cell(5, 11, 'id')} AS discount,
          ${cell(6, 1000, 'id')} AS freight
        FROM versions
        OFFSET 0 -- draws each value once
      ) drawn`,
  };
}

export function ssbTables(scale: number): SsbTable[] {
  const scaled = (count: number, factor = scale): number => Math.max(10, Math.round(count * factor));
  const sizes: Sizes = {
    orders: scaled(1_500_000),
    customers: scaled(30_000),
    suppliers: scaled(2_000),
    parts: scaled(200_000, scale < 1 ? scale : Math.floor(1 + Math.log2(scale))),
  };
  const segments = ['AUTOMOBILE', 'BUILDING', 'FURNITURE', 'HOUSEHOLD', 'MACHINERY'];
  return [
    date,
    business('customer', sizes.customers, 10, `, ${oneOf(segments, 12)} AS c_mktsegment`),
    business('supplier', sizes.suppliers, 20),
    part(sizes.parts),
    lineorder(sizes),
  ];
}
