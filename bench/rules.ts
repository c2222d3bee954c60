import assert from 'node:assert/strict';
import { connect, type RulesInput } from '../src/index.js';
import { runScaled } from './scaled.js';
import { printRow, race, time } from './ssb/timing.js';

/** Each rule, with the query by which people get one row for each key without it. */
const RULES: Record<string, { rules: RulesInput; byHand: string }> = {
  prefer: {
    rules: { prefer: ['version desc'] },
    byHand: 'SELECT *, row_number() OVER (PARTITION BY id ORDER BY version DESC) AS n FROM prefer',
  },
  period: {
    rules: { period: { from: 'since', to: 'until' } },
    byHand: 'SELECT *, row_number() OVER (PARTITION BY id, until ORDER BY version DESC) AS n FROM period',
  },
  majority: {
    rules: { majority: true },
    byHand: `SELECT *, row_number() OVER (PARTITION BY id ORDER BY votes DESC) AS n
      FROM (SELECT *, count(*) OVER (PARTITION BY id, amount) AS votes FROM majority) counted`,
  },
};

const QUERIES: Record<string, (table: string, condition: string) => string> = {
  'sum by shop': (table, condition) =>
    `SELECT shop, sum(amount) FROM ${table} WHERE ${condition} GROUP BY shop`,
  'sum for one shop': (table, condition) =>
    `SELECT sum(amount) FROM ${table} WHERE shop = 7 AND ${condition}`,
};

const BENCH = {
  script: 'bench:rules',
  description: 'Times a table with a rule against its key alone, and against row_number().',
  scaleMeans: '1 is six million rows',
  defaults: { scale: 1, runs: 5 },
};

/** One key in twenty has three rows. The second has another amount, and each starts later than the one before. */
const rows = (keys: number): string => `
  SELECT id, version, id % 50 AS shop, id % 1000 + (version = 2)::int AS amount,
    date '2024-01-01' + 30 * version AS since, CASE WHEN version = 1 AND id % 40 = 0 THEN date '2024-03-01' END AS until
  FROM generate_series(1, ${keys}) id, generate_series(1, CASE WHEN id % 20 = 0 THEN 3 ELSE 1 END) version`;

await runScaled(BENCH, async (client, { scale, runs }) => {
  const tables = ['key_alone', ...Object.keys(RULES)];
  await client.query(`CREATE TABLE key_alone AS ${rows(Math.round((6e6 * scale) / 1.1))}`);
  for (const table of tables.slice(1)) await client.query(`CREATE TABLE ${table} AS TABLE key_alone`);
  for (const table of tables) await client.query(`CREATE INDEX ON ${table} (id)`);
  const config = {
    keys: Object.fromEntries(tables.map((table) => [table, ['id']])),
    rules: Object.fromEntries(Object.entries(RULES).map(([table, { rules }]) => [table, rules])),
  };
  const db = await connect({ config, pool: client });
  await db.createStore();
  await client.query('VACUUM ANALYZE');

  printRow('', 'stored ÷', 'live ÷', 'live ÷');
  printRow('', 'key alone', 'key alone', 'row_number');
  const timer = (sql: string) => (): Promise<number> => time(() => client.query(sql));
  const rewritten = async (sql: string, live: boolean): Promise<string> =>
    (await db.rewrite(sql, { live })).sql;
  const answerOf = async (sql: string): Promise<string[]> =>
    (await client.query(sql)).rows.map((row) => JSON.stringify(row)).sort();
  for (const [table, { byHand }] of Object.entries(RULES)) {
    for (const [name, query] of Object.entries(QUERIES)) {
      const [sql, bare] = [query(table, 'true'), query('key_alone', 'true')];
      const [stored, live] = [await rewritten(sql, false), await rewritten(sql, true)];
      assert.match(stored, /starchase_store/);
      assert.deepEqual(await answerOf(stored), await answerOf(live));
      const times = await race(runs, {
        stored: timer(stored),
        storedBare: timer(await rewritten(bare, false)),
        live: timer(live),
        liveBare: timer(await rewritten(bare, true)),
        byHand: timer(query(`(${byHand}) numbered`, 'n = 1')),
      });
      printRow(
        `${table}: ${name}`,
        times.stored / times.storedBare,
        times.live / times.liveBare,
        times.live / times.byHand,
      );
    }
  }
});
