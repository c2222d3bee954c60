import { connect } from '../src/index.js';
import { runScaled } from './scaled.js';
import { printRow, race, time } from './ssb/timing.js';
import { WAREHOUSES } from './warehouses/index.js';

const totals = (keys: string, joins = '', where = 'true'): string =>
  `select ${keys}, sum(lo_revenue) as total from lineorder ${joins} where ${where} group by ${keys}`;
const CUSTOMER = 'join customer on lo_custkey = c_custkey';
const BY_NATION = totals('c_nation', CUSTOMER);
const BY_DAY = totals('lo_orderdate');
const BY_PART = totals('p_category, p_partkey', 'join part on lo_partkey = p_partkey');
const [EARLY, LATE] = ['<', '>='].map((is) => totals('lo_custkey', '', `lo_orderdate ${is} 19950101`));
const LARGE = 'lo_quantity > 48 and lo_discount = 0';

/** Each composed query, and then the star blocks that it is made of. */
const QUERIES = {
  'share of total': [
    `select c_nation, 100.0 * total / sum(total) over () from (${BY_NATION}) nations`,
    BY_NATION,
    `select sum(lo_revenue) from lineorder ${CUSTOMER}`,
  ],
  'running total': [
    `select lo_orderdate, sum(total) over (order by lo_orderdate) from (${BY_DAY}) days`,
    BY_DAY,
  ],
  'top ten parts of each category': [
    `select * from (select *, rank() over (partition by p_category order by total desc) from (${BY_PART}) parts) ranked
     where rank <= 10`,
    BY_PART,
  ],
  'join of two grouped facts': [
    `select lo_custkey, late.total - early.total from (${EARLY}) early join (${LATE}) late using (lo_custkey)`,
    EARLY,
    LATE,
  ],
  'EXISTS over the facts': [
    `select c_nation, count(*) from customer
     where exists (select from lineorder where lo_custkey = c_custkey and ${LARGE}) group by 1`,
    'select c_nation, count(*) from customer group by 1',
    `select lo_custkey from lineorder where ${LARGE} group by 1`,
  ],
} as Record<string, [string, ...string[]]>;

const BENCH = {
  script: 'bench:composed',
  description: 'Times composed queries, live, against their blocks and against a tenth of the data.',
  scaleMeans: '0.5 is three million facts and 100,000 parts',
  defaults: { scale: 0.5, runs: 3 },
};

await runScaled(BENCH, async (client, { scale, runs }) => {
  const { keys, load } = WAREHOUSES.narrow;
  for (const [schema, size] of Object.entries({ small: scale / 10, large: scale })) {
    await client.query(`CREATE SCHEMA ${schema}; SET search_path = ${schema}`);
    await load(client, { scale: size, conflicts: 0.05, keys: 'indexed' });
  }
  const timer = async (schema: string, queries: string[]): Promise<() => Promise<number>> => {
    await client.query(`SET search_path = ${schema}`);
    const db = await connect({ config: { keys }, pool: client });
    const rewritten: string[] = [];
    for (const sql of queries) rewritten.push((await db.rewrite(sql)).sql);
    return () => time(() => client.query(rewritten.join(';\n')));
  };

  printRow('', 'ms', '÷ blocks', '÷ a tenth');
  for (const [name, [sql, ...blocks]] of Object.entries(QUERIES)) {
    const times = await race(runs, {
      whole: await timer('large', [sql]),
      blocks: await timer('large', blocks),
      tenth: await timer('small', [sql]),
    });
    printRow(name, times.whole.toFixed(0), times.whole / times.blocks, times.whole / times.tenth);
  }
});
