export interface BenchQuery {
  readonly name: string;
  readonly sql: string;
}

const flight1 = (filter: string): string => `
  SELECT sum(lo_extendedprice * lo_discount) AS revenue
  FROM lineorder, date
  WHERE lo_orderdate = d_datekey AND ${filter}`;

const flight2 = (filter: string): string => `
  SELECT sum(lo_revenue) AS revenue, d_year, p_brand1
  FROM lineorder, date, part, supplier
  WHERE lo_orderdate = d_datekey AND lo_partkey = p_partkey AND lo_suppkey = s_suppkey AND ${filter}
  GROUP BY d_year, p_brand1
  ORDER BY d_year, p_brand1`;

const flight3 = (groups: string, filter: string): string => `
  SELECT ${groups}, d_year, sum(lo_revenue) AS revenue
  FROM customer, lineorder, supplier, date
  WHERE lo_custkey = c_custkey AND lo_suppkey = s_suppkey AND lo_orderdate = d_datekey AND ${filter}
  GROUP BY ${groups}, d_year
  ORDER BY d_year, revenue DESC`;

const flight4 = (groups: string, filter: string): string => `
  SELECT d_year, ${groups}, sum(lo_revenue - lo_supplycost) AS profit
  FROM date, customer, supplier, part, lineorder
  WHERE lo_custkey = c_custkey AND lo_suppkey = s_suppkey AND lo_partkey = p_partkey
    AND lo_orderdate = d_datekey AND ${filter}
  GROUP BY d_year, ${groups}
  ORDER BY d_year, ${groups}`;

const YEARS = 'd_year >= 1992 AND d_year <= 1997';
const LAST_YEARS = '(d_year = 1997 OR d_year = 1998)';
const CITIES = `(c_city = 'UNITED KI1' OR c_city = 'UNITED KI5') AND (s_city = 'UNITED KI1' OR s_city = 'UNITED KI5')`;
const AMERICA = `c_region = 'AMERICA' AND s_region = 'AMERICA'`;
const MAKERS = `(p_mfgr = 'MFGR#1' OR p_mfgr = 'MFGR#2')`;

/** The 13 queries of the Star Schema Benchmark (O'Neil, O'Neil and Chen). */
export const ssbQueries: readonly BenchQuery[] = Object.entries({
  'Q1.1': flight1('d_year = 1993 AND lo_discount BETWEEN 1 AND 3 AND lo_quantity < 25'),
  'Q1.2': flight1(
    'd_yearmonthnum = 199401 AND lo_discount BETWEEN 4 AND 6 AND lo_quantity BETWEEN 26 AND 35',
  ),
  'Q1.3': flight1(
    'd_weeknuminyear = 6 AND d_year = 1994 AND lo_discount BETWEEN 5 AND 7 AND lo_quantity BETWEEN 26 AND 35',
  ),
  'Q2.1': flight2(`p_category = 'MFGR#12' AND s_region = 'AMERICA'`),
  'Q2.2': flight2(`p_brand1 BETWEEN 'MFGR#2221' AND 'MFGR#2228' AND s_region = 'ASIA'`),
  'Q2.3': flight2(`p_brand1 = 'MFGR#2221' AND s_region = 'EUROPE'`),
  'Q3.1': flight3('c_nation, s_nation', `c_region = 'ASIA' AND s_region = 'ASIA' AND ${YEARS}`),
  'Q3.2': flight3('c_city, s_city', `c_nation = 'UNITED STATES' AND s_nation = 'UNITED STATES' AND ${YEARS}`),
  'Q3.3': flight3('c_city, s_city', `${CITIES} AND ${YEARS}`),
  'Q3.4': flight3('c_city, s_city', `${CITIES} AND d_yearmonth = 'Dec1997'`),
  'Q4.1': flight4('c_nation', `${AMERICA} AND ${MAKERS}`),
  'Q4.2': flight4('s_nation, p_category', `${AMERICA} AND ${LAST_YEARS} AND ${MAKERS}`),
  'Q4.3': flight4(
    's_city, p_brand1',
    `c_region = 'AMERICA' AND s_nation = 'UNITED STATES' AND ${LAST_YEARS} AND p_category = 'MFGR#14'`,
  ),
}).map(([name, sql]) => ({ name, sql }));

/** Every fact counts, so no filter can spare any work. */
export const unfilteredQuery: BenchQuery = {
  name: 'unfiltered',
  sql: `
    SELECT d_year, c_nation, sum(lo_revenue) AS revenue
    FROM lineorder, date, customer
    WHERE lo_orderdate = d_datekey AND lo_custkey = c_custkey
    GROUP BY d_year, c_nation
    ORDER BY d_year, c_nation`,
};
