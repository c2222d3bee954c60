import { beforeAll, describe, expect, test } from 'vitest';
import { CHOSEN, useDatabase } from './warehouse.js';

const ROWS = 20_000;

const table = (name: string, key = 'int') => `
  CREATE TABLE ${name} AS
  SELECT (n % ${ROWS})::${key} AS id, n * 7 % ${ROWS} AS parent, n AS amount, 'note ' || n AS note
  FROM generate_series(1, ${ROWS * 1.05}::int) n;`;

const it = useDatabase(
  `${table('fact')} ${table('dimension')} ${table('bare')} ${table('spelled', 'numeric')} ${table('latest')} ${table('whole')}
   ${['fact', 'dimension', 'spelled', 'latest', 'whole'].map((name) => `CREATE INDEX ON ${name} (id);`).join('')}
   CREATE VIEW joined AS SELECT f.id, d.note FROM fact f JOIN dimension d ON d.id = f.parent;
   ANALYZE; SET max_parallel_workers_per_gather = 0; SET jit = off`,
  {
    keys: Object.fromEntries(
      ['fact', 'dimension', 'bare', 'spelled', 'latest', 'whole'].map((name) => [name, ['id']]),
    ),
    rules: { latest: { prefer: ['amount desc'], null_keys: 'equal' }, whole: { repairs: 'rows' } },
  },
);

beforeAll(() => it.db.createStore());

async function nodesOf(sql: string, options = {}, values: unknown[] = []) {
  const { rows } = await it.db.query(`EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ${sql}`, values, {
    ...CHOSEN,
    ...options,
  });
  const nodes = (node: any): any[] => [node, ...(node.Plans ?? []).flatMap(nodes)];
  return nodes(JSON.parse(rows[0]['QUERY PLAN'])[0].Plan);
}

/** How many rows the scans of users' tables come across. */
async function rowsRead(...question: Parameters<typeof nodesOf>) {
  return (await nodesOf(...question))
    .filter((node) => node.Schema === 'public')
    .reduce(
      (sum, node) =>
        sum + (node['Actual Rows'] + (node['Rows Removed by Filter'] ?? 0)) * node['Actual Loops'],
      0,
    );
}

describe.each([true, false])('live: %s', (live) => {
  test.each([
    'SELECT * FROM fact WHERE id = 7',
    'SELECT * FROM fact WHERE id IN (7, 8, 9000)',
    'SELECT count(*), sum(amount) FROM fact WHERE id BETWEEN 5 AND 9',
    'SELECT DISTINCT id FROM (SELECT * FROM fact WHERE id = 7) q ORDER BY id LIMIT 1',
    'SELECT * FROM fact f LEFT JOIN dimension d ON d.id = f.parent WHERE f.id = 7',
    'SELECT (SELECT note FROM dimension WHERE id = f.parent) FROM fact f WHERE id = 7',
    'SELECT * FROM joined WHERE id = 7',
    'SELECT * FROM spelled WHERE id = 7',
    'SELECT * FROM latest WHERE id = 7',
    'SELECT * FROM whole WHERE id IN (7, 8)',
    'SELECT * FROM fact LIMIT 10',
    'SELECT * FROM latest LIMIT 10',
    'SELECT * FROM fact ORDER BY id DESC LIMIT 10',
    'SELECT * FROM joined LIMIT 10',
  ])('reads few rows: %s', async (sql) => {
    expect(await rowsRead(sql, { live })).toBeLessThan(ROWS / 10);
  });

  test('with parameters too', async () => {
    expect(await rowsRead('SELECT * FROM joined WHERE id = ANY ($1)', { live }, [[7, 8]])).toBeLessThan(100);
    expect(await rowsRead('SELECT * FROM fact ORDER BY id LIMIT $1', { live }, [10])).toBeLessThan(100);
  });

  test.each([
    'SELECT sum(f.amount) FROM fact f JOIN dimension d ON d.id = f.parent',
    'SELECT sum(amount) FROM bare',
  ])(
    'a query of all rows groups only the repeated keys that are not stored, and only what it reads: %s',
    async (sql) => {
      const nodes = await nodesOf(sql, { live });
      const choices = nodes.filter(
        (node) => node['Node Type'] === 'Aggregate' && /mode\(\)/.test(node.Output),
      );
      expect(choices.map((node) => node['Actual Rows'] * node['Actual Loops'])).toEqual([
        live ? ROWS * 0.05 : 0,
      ]);
      expect(choices[0].Output.join()).not.toContain('note');
      expect(await rowsRead(sql, { live })).toBeLessThan(ROWS * 7);
    },
  );
});

test('the planner can be asked wherever a parameter stands', async () => {
  const sql = `SELECT DISTINCT left(note, $1), sum(count(*)) OVER (ROWS $2 PRECEDING) FROM fact
    WHERE id = ANY ($3) AND id = $3[1] GROUP BY ROLLUP (left(note, $1)) ORDER BY left(note, $1) FETCH FIRST $4 ROWS ONLY`;
  expect((await it.db.query(sql, [2, 0, [7], 1], CHOSEN)).rows).toEqual([{ left: 'no', sum: '1' }]);
});

test('with a store, the first rows come at once without an index', async () => {
  expect(await rowsRead('SELECT * FROM bare LIMIT 10')).toBeLessThan(ROWS / 10);
  expect(await rowsRead('SELECT * FROM bare LIMIT 10', { live: true })).toBeGreaterThan(ROWS);
});

test('a lookup by key in a staging model is a lookup', async () => {
  const { sql } = await it.db.rewrite('SELECT * FROM fact', { ...CHOSEN, live: true });
  await it.client.query(`CREATE VIEW staged AS ${sql}`);
  expect(await rowsRead('SELECT * FROM staged WHERE id = 7')).toBeLessThan(100);
});
