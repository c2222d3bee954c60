import { readFileSync } from 'node:fs';
import { generate, type Warehouse } from '../ssb/generate.js';
import { ssbQueries, unfilteredQuery, type BenchQuery } from '../ssb/queries.js';
import { ssbTables } from '../ssb/tables.js';

export interface BenchWarehouse {
  readonly keys: Readonly<Record<string, readonly string[]>>;
  /** Those with the parts of a `BenchQuery` can be checked against the literal m-Chase. */
  readonly queries: readonly (BenchQuery | { readonly name: string; readonly sql: string })[];
  /** Creates the tables in the connection's current schema, vacuumed and analysed. */
  readonly load: (database: { query(sql: string): Promise<unknown> }, size: Warehouse) => Promise<void>;
}

function script(name: string): BenchWarehouse['load'] {
  return async (database, { scale, conflicts, keys }) => {
    const text = readFileSync(new URL(`${name}.sql`, import.meta.url), 'utf8');
    for (const sql of text
      .replaceAll(':sf', String(scale))
      .replaceAll(':dirty', String(conflicts))
      .split(';\n')) {
      if (keys !== 'bare' || !sql.startsWith('create index')) await database.query(sql);
    }
  };
}

const named = (queries: Record<string, string>): BenchWarehouse['queries'] =>
  Object.entries(queries).map(([name, sql]) => ({ name, sql }));

const DATES = 'join dates on lo_orderdate = d_datekey';
const CUSTOMER = 'join customer on lo_custkey = c_custkey';
const SUPPLIER = 'join supplier on lo_suppkey = s_suppkey';
const PART = 'join part on lo_partkey = p_partkey';

export const WAREHOUSES = {
  ssb: {
    keys: Object.fromEntries(ssbTables(1).map(({ name, key }) => [name, key])),
    queries: [...ssbQueries, unfilteredQuery],
    load: generate,
  },
  narrow: {
    keys: {
      ...{ lineorder: ['lo_orderkey', 'lo_linenumber'], dates: ['d_datekey'] },
      ...{ customer: ['c_custkey'], supplier: ['s_suppkey'], part: ['p_partkey'] },
    },
    queries: named({
      unfiltered: `select d_year, sum(lo_revenue), count(*) from lineorder ${DATES} group by 1`,
      'three filters': `select sum(lo_extendedprice::bigint * lo_discount) from lineorder ${DATES}
        where d_year = 1995 and lo_discount between 2 and 4 and lo_quantity < 30`,
      'by brand': `select d_year, p_brand1, sum(lo_revenue) from lineorder ${DATES} ${PART} ${SUPPLIER}
        where p_category = 'CAT#7' and s_region = 'REGION3' group by 1, 2`,
      'max by nations': `select c_nation, s_nation, max(lo_revenue) from lineorder ${CUSTOMER} ${SUPPLIER}
        where c_region = 'REGION1' and s_region = 'REGION4' group by 1, 2`,
      'four dimensions': `select d_year, c_nation, sum(lo_revenue - lo_supplycost)
        from lineorder ${DATES} ${CUSTOMER} ${SUPPLIER} ${PART}
        where c_region = 'REGION2' and s_region = 'REGION2' and p_mfgr in ('MFGR#0', 'MFGR#3') group by 1, 2`,
    }),
    load: script('narrow'),
  },
  retail: {
    keys: { sale: ['sale_id'], customer: ['customer_id'], product: ['sku'], shop: ['shop_code'] },
    queries: named({
      unfiltered: 'select category, sum(amount), count(*) from sale join product using (sku) group by 1',
      'by month': `select date_trunc('month', sold_on::timestamp), sum(amount) from sale where status = 'paid' group by 1`,
      'avg by region': `select region, avg(amount) from sale join shop using (shop_code)
        where sold_on >= '2024-01-01' group by 1`,
      'distinct customers': `select region, count(distinct customer_id) from sale join shop using (shop_code)
        where sold_on >= '2024-10-01' group by 1`,
      'one country': `select category, sum(amount) from sale join customer using (customer_id) join product using (sku)
        where country = 'COUNTRY7' group by 1`,
      'one brand': `select segment, sum(amount), max(amount) from sale join customer using (customer_id)
        join product using (sku) where brand = 'BRAND7' and sold_on >= '2023-01-01' group by 1`,
    }),
    load: script('retail'),
  },
  flights: {
    keys: { flight: ['flight_id'] },
    queries: named({
      'latest departure': 'select carrier, max(departed), count(*) from flight group by 1',
      'mean delay': 'select carrier, avg(departed - scheduled) from flight group by 1',
      'late flights': 'select carrier, count(*) from flight where departed > scheduled + 15 group by 1',
    }),
    load: script('flights'),
  },
} satisfies Record<string, BenchWarehouse>;
