import fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect, type ConfigInput, type QueryOptions, type Starchase } from '../../src/index.js';
import { AS_TEXT } from '../oracle/repairs.js';
import type { Row } from '../oracle/rules.js';
import { drawn, type Draw } from '../properties/draw.js';
import { belowFloors } from '../properties/floors.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { faultsOf, isOfSomeRepair, truthOf } from './judge.js';
import { drawTellingQuery, starOf, without, type Warehouse } from './queries.js';
import { COLUMNS, drawRow, drawTable, RULES, rulesIn, rulesOf, type Rule } from './tables.js';

const SEED = Number(process.env.PROPERTY_SEED ?? 1);
/** Warehouses for each rule. */
const RUNS = Number(process.env.RULES_RUNS ?? 8);
const QUERIES = 6;
const HOUR = 3_600_000;
const TABLES = ['sale', 'customer'] as const;

/** The fewest comparisons of each kind, for a hundred warehouses. A rule matters if the repairs differ without it. */
const FLOORS: Record<string, number> = {
  ...{
    'clean matters': 10,
    'unknown matters': 12,
    'null_keys matters': 8,
    'where matters': 8,
    'period matters': 6,
  },
  ...{ 'prefer matters': 15, 'fill matters': 3, 'majority matters': 8, 'dependencies matters': 6 },
  'repairs differ under: sale alone': 15,
  'repairs differ under: customer alone': 6,
  'repairs differ under: join': 6,
  'repairs differ under: left join': 6,
  'repairs differ under: exists': 4,
  'repairs differ under: star': 4,
  'repairs differ under: two roles': 4,
  'repairs differ under: de-duplication': 3,
  'repairs differ under: many-to-many': 3,
  'repairs differ under: groups of groups': 3,
  'group in some repairs only': 70,
  'wide and tight': 300,
  'wide and not tight': 5,
};

let database: TestDatabase;
let pool: pg.Pool;
const tally = new Map<string, number>();
const seen = (kind: string) => void tally.set(kind, (tally.get(kind) ?? 0) + 1);

beforeAll(async () => {
  database = await createDatabase();
  pool = new pg.Pool({
    connectionString: database.url,
    options: '-c jit=off -c synchronous_commit=off',
    types: AS_TEXT,
  });
  const columns = Object.entries(COLUMNS).map((column) => column.join(' '));
  for (const table of TABLES)
    await pool.query(
      `create table ${table} (${columns.join(', ')}); create index on ${table} (id); create index on ${table} (zip)`,
    );
});
afterAll(async () => {
  await pool.end();
  await database.drop();
});

function drawRound(draw: Draw, rule: Rule) {
  const onFact = draw.chance(0.5);
  const warehouse = {
    sale: drawTable(draw, draw.integer(4, 7), onFact ? rule : undefined),
    customer: drawTable(draw, draw.integer(4, 7), onFact ? undefined : rule),
  };
  return {
    warehouse,
    queries: draw.times(QUERIES, () => drawTellingQuery(draw, warehouse, rule)),
    // The store is built while a few rows are missing, and a few others are there.
    late: TABLES.map(() => draw.integer(0, 2)),
    gone: TABLES.map((table) => draw.times(draw.integer(0, 2), () => drawRow(draw, warehouse[table].rows))),
    isRefreshed: draw.chance(0.4),
    // Some of the SQL is only written for large tables.
    seemsLarge: draw.chance(0.5),
  };
}

function configOf(warehouse: Warehouse): ConfigInput {
  const star = starOf(warehouse);
  return {
    keys: { sale: warehouse.sale.key ?? 'none', customer: warehouse.customer.key ?? 'none' },
    rules: { sale: rulesOf(warehouse.sale), customer: rulesOf(warehouse.customer) },
    stars: star && { t: { fact: 'sale', dimensions: [{ table: 'customer', via: star.via }] } },
  };
}

async function insert(table: string, rows: Row[]) {
  const sql = `insert into ${table} select * from jsonb_populate_recordset(null::${table}, $1) returning ctid`;
  return (await pool.query(sql, [JSON.stringify(rows)])).rows.map(({ ctid }) => ctid);
}

async function load(
  db: Starchase,
  { warehouse, late, gone, isRefreshed, seemsLarge }: ReturnType<typeof drawRound>,
) {
  await pool.query('truncate sale, customer');
  const doomed = [];
  for (const [index, table] of TABLES.entries()) {
    await insert(table, warehouse[table].rows.slice(late[index]));
    doomed.push(await insert(table, gone[index]));
  }
  await db.createStore();
  for (const [index, table] of TABLES.entries()) {
    await pool.query(`delete from ${table} where ctid = any ($1)`, [doomed[index]]);
    await insert(table, warehouse[table].rows.slice(0, late[index]));
  }
  if (isRefreshed) await db.refreshStore();
  if (seemsLarge) await pool.query('update pg_class set reltuples = 1e6 where relname = any ($1)', [TABLES]);
  const stored = (await db.storeStatus()).filter(({ answers }) => answers === 'stored');
  expect(stored).toHaveLength(TABLES.filter((table) => warehouse[table].key).length);
}

async function play(round: ReturnType<typeof drawRound>) {
  const { warehouse, queries } = round;
  const config = configOf(warehouse);
  const db = await connect({ config, pool });
  await load(db, round);
  for (const query of queries) {
    const truth = await truthOf(pool, warehouse, query);
    if (!truth) continue;
    const check = async (options: QueryOptions, judge: (reply: any) => string[]) => {
      const faults = await db.query(query.sql, [], { ...options, rowMode: 'array' }).then(
        ({ fields, rows, notes }) =>
          judge({ rows, notes, fields: fields.map(({ name, dataTypeID }) => ({ name, type: dataTypeID })) }),
        (error) => [String(error.stack)],
      );
      if (faults.length === 0) return;
      const rows = TABLES.flatMap((table) =>
        warehouse[table].rows.map((row) => `${table} ${JSON.stringify(row)}`),
      );
      throw new Error(
        [...faults, query.sql, JSON.stringify(options), JSON.stringify(config), ...rows].join('\n'),
      );
    };
    for (const live of [true, false]) {
      for (const answers of ['consistent', 'possible'] as const) {
        await check({ answers, live }, (reply) => faultsOf(reply, answers, query, truth, seen));
      }
    }
    const inSomeRepair = (reply: any) =>
      isOfSomeRepair(reply, truth) ? [] : [`no repair gives ${JSON.stringify(reply.rows)}`];
    if (truth.count === 1 && query.groupWidth === 0 && query.isPromised)
      await check({ answers: 'strong' }, inSomeRepair);
    await check({ answers: 'chosen', bounds: 'none' }, inSomeRepair);

    if (new Set(truth.repairs.map(String)).size > 1) seen(`repairs differ under: ${query.shape}`);
    for (const rule of await rulesThatMatter(warehouse, query, truth.repairs)) seen(`${rule} matters`);
  }
}

async function rulesThatMatter(
  warehouse: Warehouse,
  query: Parameters<typeof truthOf>[2],
  results: unknown[][],
) {
  const outcomes = (repairs: unknown[][]) =>
    [...new Set(repairs.map((rows) => rows.map(String).sort().join(';')))].sort().join('|');
  const found = new Set<Rule>();
  for (const table of TABLES.filter((table) => query.reads[table].length > 0)) {
    for (const rule of rulesIn(warehouse[table])) {
      const other = await truthOf(pool, { ...warehouse, [table]: without(warehouse[table], rule) }, query);
      if (!other || outcomes(other.repairs) !== outcomes(results)) found.add(rule);
    }
  }
  return found;
}

/** `place` tells the seeds apart, and picks the rule. */
async function playRule(place: number, numRuns: number) {
  const property = fc.asyncProperty(
    drawn((draw) => drawRound(draw, RULES[place % RULES.length])),
    play,
  );
  const outcome = await fc.check(property, { seed: SEED * 100 + place, numRuns, endOnFailure: true });
  if (outcome.failed) expect.fail(`PROPERTY_SEED=${SEED}\n${(outcome.errorInstance as Error).message}`);
}

it.for(RULES)('keeps its promises with %s and other rules, live and stored', { timeout: HOUR }, (rule) =>
  playRule(RULES.indexOf(rule), RUNS),
);

it('made enough comparisons of each kind', { timeout: HOUR }, async () => {
  const playSpare = (spare: number) => playRule(RULES.length + spare, 1);
  expect(await belowFloors(FLOORS, RUNS * RULES.length, tally, playSpare)).toEqual([]);
});
