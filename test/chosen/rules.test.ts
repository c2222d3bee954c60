import fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { connect } from '../../src/index.js';
import { repairsOf, type Row, type RuledTable } from '../oracle/rules.js';
import { drawn, type Draw } from '../properties/draw.js';
import { sorted } from '../properties/findings.js';
import { COLUMNS, drawTable, RULES, rulesOf, type Rule } from '../rules/tables.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { inEveryForm } from './forms.js';

const SEED = Number(process.env.PROPERTY_SEED ?? 1);
/** Tables for each rule. */
const RUNS = Number(process.env.CHOSEN_RUNS ?? 0.5) * 4;
const MOST_REPAIRS = 5000;
const READS = [
  ['id', 'amount', 'until'],
  ['id', 'tier', 'since'],
  ['part', 'city', 'state'],
  ['ref', 'zip'],
];

let database: TestDatabase;
let client: pg.Client;
const tally = { 'one of several repairs': 0, 'the least of a tie': 0, stored: 0 };

beforeAll(async () => {
  database = await createDatabase();
  client = new pg.Client({ connectionString: database.url, options: '-c jit=off -c synchronous_commit=off' });
  await client.connect();
  await client.query(`create table t (${Object.entries(COLUMNS).map((column) => column.join(' '))})`);
});
afterAll(async () => {
  await client.end();
  await database.drop();
});

const drawRound = (draw: Draw, rule: Rule) => ({
  table: drawTable(draw, draw.integer(5, 9), rule),
  read: draw.one(READS),
});

const shown = (rows: Row[], read: string[]) => sorted(rows.map((row) => read.map((column) => row[column])));

/** Of the cells that are in the most rows, the least. The repairs list a table's keys in one order. */
function leastOfMajority(table: RuledTable, read: string[]) {
  const repairs = repairsOf({ ...table, majority: true }, read, MOST_REPAIRS);
  if (!repairs) return undefined;
  tally['the least of a tie'] += Number(repairs.length > 1);
  const least = (values: Row[string][]) => values.reduce((a, b) => (b! < a! ? b : a));
  return repairs[0].map((_, place) =>
    Object.fromEntries(read.map((column) => [column, least(repairs.map((rows) => rows[place][column]))])),
  );
}

async function play({ table, read }: ReturnType<typeof drawRound>) {
  const config = { keys: { t: table.key ?? ('none' as const) }, rules: { t: rulesOf(table) } };
  const db = await connect({ config, pool: client });
  const whole = new Set<string>();
  let chosen: Row[] = [];
  for (const rows of [table.rows, table.rows.toReversed()]) {
    await client.query('delete from t');
    await client.query('insert into t select * from jsonb_populate_recordset(null::t, $1)', [
      JSON.stringify(rows),
    ]);
    // The second time, the store has only logged the rows.
    if (rows === table.rows) await db.createStore();
    for (const sql of Object.values(await inEveryForm('table t', client, config))) {
      chosen = (await client.query(sql)).rows;
      whole.add(JSON.stringify(sorted(chosen)));
    }
    // The repair is the same whatever is read of it.
    for (const [form, sql] of Object.entries(await inEveryForm(`select ${read} from t`, client, config))) {
      expect(shown((await client.query(sql)).rows, read), form).toEqual(shown(chosen, read));
      tally.stored += Number(form === 'stored');
    }
  }
  expect([...whole]).toHaveLength(1);

  const repairs = repairsOf(table, read, MOST_REPAIRS);
  if (repairs) expect(repairs.map((rows) => shown(rows, read))).toContainEqual(shown(chosen, read));
  tally['one of several repairs'] += Number(!!repairs && repairs.length > 1);
  const numbers = ['id', 'amount', 'ref'];
  const least = table.repairs === 'cells' && !table.dependencies && leastOfMajority(table, numbers);
  if (least) expect(shown(chosen, numbers)).toEqual(shown(least, numbers));
}

it.for(RULES)(
  'chooses one repair under %s and other rules, in any form',
  { timeout: 3_600_000 },
  async (rule) => {
    const property = fc.asyncProperty(
      drawn((draw) => drawRound(draw, rule)),
      (round) =>
        play(round).catch((error) => {
          throw Object.assign(error, { message: `${JSON.stringify(round)}\n${error.message}` });
        }),
    );
    const outcome = await fc.check(property, {
      seed: SEED * 100 + RULES.indexOf(rule),
      numRuns: RUNS,
      endOnFailure: true,
    });
    if (outcome.failed) throw outcome.errorInstance;
  },
);

it('made enough comparisons of each kind', () => {
  if (process.env.TALLY) console.log(tally);
  expect(Object.entries(tally).filter(([, count]) => count < (RUNS * RULES.length) / 12)).toEqual([]);
});
