/** A sum over the facts and some dimensions, in parts, so that the literal m-Chase can be built from it too. */
export interface BenchQuery {
  readonly name: string;
  readonly dimensions: readonly Dimension[];
  readonly groups: readonly string[];
  readonly measure: string;
  readonly filter: string | undefined;
  readonly sql: string;
}

export const JOINS = {
  date: ['lo_orderdate', 'd_datekey'],
  customer: ['lo_custkey', 'c_custkey'],
  supplier: ['lo_suppkey', 's_suppkey'],
  part: ['lo_partkey', 'p_partkey'],
} as const;

type Dimension = keyof typeof JOINS;
type Parts = Omit<BenchQuery, 'name' | 'sql'> & { readonly order?: string };

function query(name: string, parts: Parts): BenchQuery {
  const { dimensions, groups, measure, filter, order = groups.join(', ') } = parts;
  const conditions = [...dimensions.map((table) => JOINS[table].join(' = ')), ...(filter ? [filter] : [])];
  const lines = [
    `SELECT ${[...groups, `sum(${measure}) AS total`].join(', ')}`,
    `FROM lineorder, ${dimensions.join(', ')}`,
    `WHERE ${conditions.join(' AND ')}`,
    ...(groups.length > 0 ? [`GROUP BY ${groups.join(', ')}`, `ORDER BY ${order}`] : []),
  ];
  return { name, ...parts, sql: lines.join('\n') };
}

const flight1 = (filter: string): Parts => ({
  dimensions: ['date'],
  groups: [],
  measure: 'lo_extendedprice * lo_discount',
  filter,
});

const flight2 = (filter: string): Parts => ({
  dimensions: ['date', 'part', 'supplier'],
  groups: ['d_year', 'p_brand1'],
  measure: 'lo_revenue',
  filter,
});

const flight3 = (groups: string[], filter: string): Parts => ({
  dimensions: ['customer', 'supplier', 'date'],
  groups: [...groups, 'd_year'],
  measure: 'lo_revenue',
  filter,
  order: 'd_year, total DESC',
});

const flight4 = (groups: string[], filter: string): Parts => ({
  dimensions: ['date', 'customer', 'supplier', 'part'],
  groups: ['d_year', ...groups],
  measure: 'lo_revenue - lo_supplycost',
  filter,
});

const QUANTITY = 'lo_quantity BETWEEN 26 AND 35';
const YEARS = 'd_year >= 1992 AND d_year <= 1997';
const LAST_YEARS = '(d_year = 1997 OR d_year = 1998)';
const CITIES = `(c_city = 'UNITED KI1' OR c_city = 'UNITED KI5') AND (s_city = 'UNITED KI1' OR s_city = 'UNITED KI5')`;
const AMERICA = `c_region = 'AMERICA' AND s_region = 'AMERICA'`;
const MAKERS = `(p_mfgr = 'MFGR#1' OR p_mfgr = 'MFGR#2')`;
const BY_CITY = ['c_city', 's_city'];

/** The 13 queries of the Star Schema Benchmark (O'Neil, O'Neil and Chen). */
export const ssbQueries: readonly BenchQuery[] = Object.entries({
  'Q1.1': flight1('d_year = 1993 AND lo_discount BETWEEN 1 AND 3 AND lo_quantity < 25'),
  'Q1.2': flight1(`d_yearmonthnum = 199401 AND lo_discount BETWEEN 4 AND 6 AND ${QUANTITY}`),
  'Q1.3': flight1(`d_weeknuminyear = 6 AND d_year = 1994 AND lo_discount BETWEEN 5 AND 7 AND ${QUANTITY}`),
  'Q2.1': flight2(`p_category = 'MFGR#12' AND s_region = 'AMERICA'`),
  'Q2.2': flight2(`p_brand1 BETWEEN 'MFGR#2221' AND 'MFGR#2228' AND s_region = 'ASIA'`),
  'Q2.3': flight2(`p_brand1 = 'MFGR#2221' AND s_region = 'EUROPE'`),
  'Q3.1': flight3(['c_nation', 's_nation'], `c_region = 'ASIA' AND s_region = 'ASIA' AND ${YEARS}`),
  'Q3.2': flight3(BY_CITY, `c_nation = 'UNITED STATES' AND s_nation = 'UNITED STATES' AND ${YEARS}`),
  'Q3.3': flight3(BY_CITY, `${CITIES} AND ${YEARS}`),
  'Q3.4': flight3(BY_CITY, `${CITIES} AND d_yearmonth = 'Dec1997'`),
  'Q4.1': flight4(['c_nation'], `${AMERICA} AND ${MAKERS}`),
  'Q4.2': flight4(['s_nation', 'p_category'], `${AMERICA} AND ${LAST_YEARS} AND ${MAKERS}`),
  'Q4.3': flight4(
    ['s_city', 'p_brand1'],
    `c_region = 'AMERICA' AND s_nation = 'UNITED STATES' AND ${LAST_YEARS} AND p_category = 'MFGR#14'`,
  ),
}).map(([name, parts]) => query(name, parts));

/** Every fact counts, so no filter can spare any work. */
export const unfilteredQuery = query('unfiltered', {
  dimensions: ['date', 'customer'],
  groups: ['d_year', 'c_nation'],
  measure: 'lo_revenue',
  filter: undefined,
});
