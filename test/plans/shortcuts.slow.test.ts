/** The SQL that only large tables get must answer as the SQL of small ones does, `tight` included. */
import { beforeAll, describe, expect, it } from 'vitest';
import { useDatabase } from '../chosen/warehouse.js';

const TABLES = `
  SELECT setseed(0.3);
  CREATE TABLE shop AS
    SELECT n % 12 AS shop_id, 'city' || floor(random() * 4) AS city, floor(random() * 5)::int - 1 AS rate
    FROM generate_series(0, 15) n;
  CREATE TABLE buyer AS
    SELECT 'b' || n % 300 AS buyer_id, CASE WHEN random() < 0.9 THEN 'tier' || floor(random() * 3) END AS tier
    FROM generate_series(0, 379) n;
  CREATE TABLE sale AS
    SELECT n / 3 AS id, n % 3 AS line, floor(random() * 13)::int AS shop_id, 'b' || floor(random() * 310) AS buyer_id,
      floor(random() * 400)::int AS day, floor(random() * 20)::int AS kind, floor(random() * 9)::int - 2 AS qty,
      (random() * 50 - 5)::numeric(6, 2) AS price
    FROM generate_series(0, 1199) n;
  INSERT INTO sale
    SELECT id, line, CASE WHEN random() < 0.2 THEN 3 ELSE shop_id END, CASE WHEN random() < 0.2 THEN 'b7' ELSE buyer_id END,
      CASE WHEN random() < 0.3 THEN floor(random() * 400) ELSE day END, CASE WHEN random() < 0.3 THEN copy ELSE kind END,
      CASE WHEN random() < 0.2 THEN NULL ELSE qty + floor(random() * 4) END, price + floor(random() * 3)
    FROM sale, generate_series(1, 3) copy WHERE id % 4 = 0 AND random() < 0.6;
  INSERT INTO sale VALUES (NULL, 1, 1, 'b1', 5, 1, 2, 3), (NULL, 1, 1, 'b1', 5, 1, 2, 3), (1, NULL, 2, 'b2', 5, 1, 1, 1),
    (1, NULL, 2, 'b2', 5, 1, 1, 1), (900, 0, 9, 'b9', 9, 9, 1, 1), (900, 0, 9, 'b9', 9, 9, 1, 5), (900, 0, 9, 'b9', 9, 9, 1, 'NaN');`;

const KEYS = { sale: ['id', 'line'], shop: ['shop_id'], buyer: ['buyer_id'] };
const PRETENDED_ROWS = { sale: 600_000, buyer: 100_000 };

const site = useDatabase(
  `SET jit = off; ${TABLES} CREATE SCHEMA large;
   ${Object.entries(KEYS)
     .map(
       ([table, key]) => `CREATE TABLE large.${table} WITH (autovacuum_enabled = false) AS TABLE ${table};
         CREATE INDEX ON large.${table} (${key}); ANALYZE large.${table};`,
     )
     .join('')}
   ${Object.entries(PRETENDED_ROWS)
     .map(
       ([table, rows]) => `UPDATE pg_class SET reltuples = ${rows} WHERE oid = 'large.${table}'::regclass;`,
     )
     .join('')}`,
  {
    keys: Object.fromEntries(
      Object.entries(KEYS).flatMap(([table, key]) =>
        [`public.${table}`, `large.${table}`].map((name) => [name, key]),
      ),
    ),
  },
);

const ALL = 'sum(price), count(*), count(qty), min(qty), max(price), avg(qty)';
const SHOP = 'JOIN #shop USING (shop_id)';
const BUYER = 'JOIN #buyer USING (buyer_id)';

/** What the live SQL must have, what the stored SQL must, and the query. `#` stands for the schema. */
const QUERIES = [
  ['sale_totals', 'sale_totals', `SELECT city, ${ALL} FROM #sale ${SHOP} GROUP BY 1`],
  [
    'sale_totals',
    'sale_totals',
    `SELECT city, kind % 2 AS odd, sum(qty) FROM #sale LEFT ${SHOP} GROUP BY ROLLUP (1, 2)`,
  ],
  [
    'read the index',
    'sale_sieve',
    `SELECT city, sum(qty * price), min(qty - price), max(qty * rate) FROM #sale ${SHOP} GROUP BY 1`,
  ],
  [
    'read the index',
    'stands_alone',
    `SELECT tier, ${ALL} FROM #sale ${SHOP} ${BUYER} WHERE city = 'city1' AND kind < 8 GROUP BY 1`,
  ],
  [
    'sale_reached',
    'stands_alone',
    `SELECT city, ${ALL} FROM #sale ${SHOP} ${BUYER} WHERE day < 25 AND tier = 'tier1' GROUP BY 1`,
  ],
  ['sale_reached', 'sale_sieve', `SELECT count(*), sum(price) FROM #sale WHERE kind = 2 AND qty IS NULL`],
  ['sale_single', 'sale_single', `SELECT tier, ${ALL} FROM #sale LEFT ${BUYER} WHERE day < 5 GROUP BY 1`],
  [
    'subtotals',
    'subtotals',
    `SELECT city, count(DISTINCT buyer_id), count(DISTINCT rate), sum(qty) FROM #sale ${SHOP} GROUP BY 1`,
  ],
  [
    'read the index',
    'sale_sieve',
    `SELECT kind, sum(price) AS total FROM #sale WHERE qty + 1 > 2 GROUP BY 1 HAVING sum(qty) > 90`,
  ],
];

const OPTIONS = [
  { answers: 'consistent' },
  { answers: 'possible' },
  { answers: 'chosen', bounds: 'none' },
  { answers: 'chosen' },
] as const;

async function answerOf(sql: string, options: object) {
  const { rows, fields } = await site.db.query<string[]>(sql, [], { ...options, rowMode: 'array' });
  return { fields: fields.map(({ name, dataTypeID }) => [name, dataTypeID]), rows: rows.map(String).sort() };
}

const onLarge = (sql: string) => sql.replaceAll('#', 'large.');

async function expectAsOnSmall(sql: string, live: boolean, options: readonly object[] = OPTIONS) {
  for (const each of options) {
    const expected = await answerOf(sql.replaceAll('#', 'public.'), { ...each, live: true });
    expect(await answerOf(onLarge(sql), { ...each, live }), JSON.stringify(each)).toEqual(expected);
  }
}

describe('live', () => {
  it.each(QUERIES.map(([marker, , sql]) => [marker, sql]))(
    'has %s, and answers alike: %s',
    async (marker, sql) => {
      expect((await site.db.rewrite(onLarge(sql), { live: true })).sql).toContain(marker);
      await expectAsOnSmall(sql, true);
    },
  );
});

describe('stored', () => {
  const write = (sql: string) =>
    site.client.query(['public.', 'large.'].map((to) => sql.replaceAll('#', to)).join(';'));

  // Some keys are stored and marked, some stored since the sieve was made, and some only logged.
  beforeAll(async () => {
    await site.db.createStore();
    await write(
      `INSERT INTO #sale SELECT id, line, shop_id, buyer_id, day, kind, 9, 1 FROM #sale WHERE id % 10 = 1`,
    );
    await write(
      `INSERT INTO #buyer VALUES ('b200', 'tier0'), ('b201', 'tier1'); DELETE FROM #sale WHERE id % 40 = 0 AND qty > 2`,
    );
    await site.db.refreshStore();
    await write(
      `INSERT INTO #sale SELECT id, line, 4, buyer_id, 1, kind, qty, 2 FROM #sale WHERE id % 30 IN (2, 8)`,
    );
    await write(
      `INSERT INTO #buyer VALUES ('b7', 'tier2'), ('b305', 'tier1'); DELETE FROM #shop WHERE shop_id = 1 AND rate > 0`,
    );
  });

  it.each(QUERIES.map(([, ...rest]) => rest))('has %s, and answers alike: %s', async (marker, sql) => {
    expect((await site.db.rewrite(onLarge(sql))).sql).toContain(marker);
    await expectAsOnSmall(sql, false);
  });

  it('chooses in a star block, and scans the facts once for the chosen values and their ranges', async () => {
    const sql = onLarge(QUERIES[3][2]);
    expect((await site.db.rewrite(sql, OPTIONS[2])).sql).toContain('sale_chosen');
    const { rows } = await site.db.query(`EXPLAIN ${sql}`, [], OPTIONS[3]);
    const sieves = rows.filter((row) => /get_bit.*\bsale\w*\.id/.test(row['QUERY PLAN']));
    expect(sieves).toHaveLength(1);
  });

  it.each([
    `SELECT city, sum(price), rank() OVER (ORDER BY count(*), city) FROM #sale ${SHOP} ${BUYER} WHERE tier = 'tier1' GROUP BY 1`,
    `SELECT tier, percentile_disc(0.5) WITHIN GROUP (ORDER BY qty) FROM #sale ${BUYER} GROUP BY 1`,
  ])('sieves the tables of another query on the chosen repair: %s', async (sql) => {
    expect((await site.db.rewrite(onLarge(sql), OPTIONS[2])).sql).toContain('is_chosen');
    await expectAsOnSmall(sql, false, OPTIONS.slice(2));
  });

  it('keeps the parameters that PREPARE declares', async () => {
    const count = 'SELECT count(*) FROM #sale WHERE kind > $1';
    await site.db.query(`PREPARE counted (int) AS ${onLarge(count)}`, [], OPTIONS[2]);
    const expected = await site.db.query(count.replace('#', ''), [3], OPTIONS[2]);
    expect((await site.client.query('EXECUTE counted (3)')).rows).toEqual(expected.rows);
  });
});
