import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseHTML } from 'linkedom';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/index.js';
import { headingOf } from '../../src/report/titles.js';
import { amount } from '../../src/report/words.js';
import { eventually } from '../proxy/support/proxy.js';
import { createFolder, runCli } from '../support/cli.js';
import { CONFIG, DASHBOARD, useWarehouse } from './warehouse.js';

const shop = useWarehouse();

const textOf = (node: any) => node.textContent.replace(/\s+/g, ' ').trim();
const all = (html: string, selector: string) => [...parseHTML(html).document.querySelectorAll(selector)];
const rowsOf = (html: string, selector: string) =>
  all(html, `${selector} tbody tr`).map((row) => [...row.children].map(textOf).join(' | '));

test('it opens with what can be trusted, and how far plain SQL is off', async () => {
  const { summary, failures } = await shop.db.report(DASHBOARD);
  expect(failures).toEqual([]);
  expect(summary).toEqual([
    '4 of the 7 figures are exact. “Orders by month” comes out the same however the conflicting records are settled. “Revenue” is known to within 1%.',
    '“By city” is in doubt. The widest range is revenue for Paris in “By city”: it could be anything from 1,001 to 1,252. There is 1 row that may not belong in the answer at all. The first question to settle is the city of store 2: Nice or Paris?',
    'Plain SQL is wrong for 4 of the 7 figures. It is furthest off on revenue for Lyon in “By city”: it reports 800, which is 100% too high.',
  ]);
});

test('a query has its ranges, chosen values, plain figures and conflicts, and the audit follows', async () => {
  const { html } = await shop.db.report(DASHBOARD);
  expect(all(html, 'h2').map(textOf)).toEqual([
    'Revenue',
    'By city',
    'Orders by month',
    'The state of the data',
  ]);
  expect(rowsOf(html, '#query-2')).toEqual([
    'Lyon | 400 | 400 | 800 | ▲ 100%',
    'Paris | 1,001 to 1,252 | 1,001 | 1,253 | ▲ 0.08%',
    'Doubtful: these may not belong in the answer',
    'Nice | 0 to 250 | 250 | 250 | ',
    'store 2 | city: Nice or Paris | Nice and Paris | 99.8%',
    'sales 4 | amount: 1 or 2 | Paris | 0.2%',
  ]);
  expect(rowsOf(html, '#audit')).toContain('store | disagrees on city | 1 | 2: Nice or Paris');
});

test('a figure that some repair leaves NULL is not called exact', async () => {
  const { html, summary } = await shop.db.report(
    'SELECT max(amount), sum(amount), min(amount) FILTER (WHERE false) FROM sales WHERE amount = 2',
  );
  expect(rowsOf(html, '#query-1').slice(0, 3)).toEqual([
    'max | 2, or none | (none) | 2',
    'sum | 0 to 2 | (none) | 2',
    'min | (none) | (none) | (none)',
  ]);
  expect(summary[0]).toBe('1 of the 3 figures is exact.');
  expect(summary[1]).toContain('In 1 place there may be no value at all.');
});

test('a composed query has its ranges, and the page says if their causes cannot be ranked', async () => {
  const { html, failures } = await shop.db.report(
    'SELECT max(total) FROM (SELECT sum(amount) AS total FROM t GROUP BY city) AS cities',
  );
  expect(failures).toEqual([]);
  expect(rowsOf(html, '#query-1')[0]).toMatch(/^1,001 to 1,252( †)? \| 1,001 \| 1,253 /);
  expect(all(html, '#query-1 h3 + *').map(textOf)[0]).toMatch(
    /cannot be ranked: starchase cannot|Nice or Paris/,
  );
});

test('other answers are matched past a LIMIT, with parameters, or else the page says why not', async () => {
  const { html, failures } = await shop.db.report(
    `SELECT city, sum(amount) FROM t WHERE amount > $1 GROUP BY 1 ORDER BY 2 DESC LIMIT $2;
     SELECT count(*) FROM sales GROUP BY store_id;
     SELECT sum(amount) / (count(*) - 6) FROM sales`,
    [300, 1],
  );
  expect(failures).toEqual([]);
  expect(rowsOf(html, '#query-1')).toEqual(['Paris | 1,000 | 1,000 | 1,000']);
  expect(all(html, '#query-2 .remark').map(textOf)).toContain(
    "Plain SQL's figure is not shown, since no columns tell the rows apart.",
  );
  expect(all(html, '#query-3 .remark').map(textOf)).toContain(
    "Plain SQL's figure is not shown, since it failed: division by zero",
  );
});

test('what fails has its error in place, nothing is written, and a SET holds for the report alone', async () => {
  const client = new pg.Client({
    connectionString: shop.database.url,
    pipeline: true,
    query_timeout: 60_000,
  });
  await client.connect();
  onTestFinished(() => client.end());
  const { html, failures } = await (
    await connect({ config: CONFIG, pool: client })
  ).report(`
    SELECT sum(amont) FROM sales; SELECT 1 / 0; COMMIT; SET TRANSACTION READ WRITE; SET transaction_read_only = off;
    WITH gone AS (DELETE FROM sales RETURNING 1) SELECT 1; DELETE FROM sales;
    SET timezone = 'Asia/Tokyo'; SELECT current_setting('timezone'); SELECT count(*) FROM sales`);
  expect(failures.map(({ error }) => (error as any).code)).toEqual([
    '42703',
    '22012',
    '0A000',
    '0A000',
    '0A000',
    '25006',
    '0A000',
  ]);
  expect(all(html, '#query-1 .failure').map(textOf)[0]).toContain('column "amont" does not exist');
  expect([...rowsOf(html, '#query-8'), ...rowsOf(html, '#query-9')]).toEqual([
    'Asia/Tokyo',
    '4 | 4 | 6 | ▲ 50%',
  ]);
  expect((await client.query('SHOW timezone')).rows[0].TimeZone).not.toBe('Asia/Tokyo');
});

test('all figures come from one snapshot', async () => {
  const writer = await shop.database.pool.connect();
  onTestFinished(async () => {
    await writer.query('DELETE FROM sales WHERE id = 9');
    writer.release();
  });
  await writer.query('SELECT pg_advisory_lock(1)');
  const count = 'SELECT count(*) FROM sales';
  const report = shop.db.report(`${count}; SELECT pg_advisory_xact_lock(1); ${count}`);
  const waiting =
    "SELECT FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()";
  await eventually(async () => (await writer.query(waiting)).rowCount).toBe(1);
  await writer.query('INSERT INTO sales (id) VALUES (9)');
  await writer.query('SELECT pg_advisory_unlock(1)');
  const { html } = await report;
  expect(rowsOf(html, '#query-3')).toEqual(rowsOf(html, '#query-1'));
  expect(rowsOf(html, '#audit')).toContain('sales | id | 6 | 1 | 1');
});

test("it joins the caller's transaction if that has one snapshot, and leaves it as it was", async () => {
  const client = await shop.database.pool.connect();
  onTestFinished(() => client.release(true));
  const db = await connect({ config: CONFIG, pool: client });
  await client.query('BEGIN');
  await expect(db.report(DASHBOARD)).rejects.toThrow(/one snapshot/);
  await client.query('ROLLBACK; BEGIN ISOLATION LEVEL REPEATABLE READ; DELETE FROM sales WHERE id > 1');
  expect((await db.report('SELECT sum(amount) FROM sales')).summary[0]).toMatch(/^The one figure is exact/);
  expect((await client.query('DELETE FROM sales')).rowCount).toBe(1);
});

test.each([
  ['-- Title\n-- More\n-- text\nSELECT 1', 'Title', 'More text'],
  ['-- The file\n\n-- ======\n-- Title\n-- ======\n\nSELECT 1', 'Title', ''],
  ['/**\n * Title\n\n * More */ SELECT 1', 'Title', 'More'],
  [' -- of the one before\n-- Title\r\nSELECT 1', 'Title', ''],
  [' -- of the one before\nSELECT 1', undefined, ''],
])('the title of %j', (statement, title, description) => {
  expect(headingOf(statement, !statement.startsWith(' '))).toEqual({ title, description, sql: 'SELECT 1' });
});

test('long fractions are rounded outwards, and no digit of a large amount is lost', () => {
  expect([amount('-1.23999', 'floor'), amount('1.23001', 'ceil'), amount('0.000123456', 'ceil')]).toEqual([
    '−1.24',
    '1.24',
    '0.000124',
  ]);
  expect([amount('9007199254740993.10'), amount('NaN'), amount('1e+300')]).toEqual([
    '9,007,199,254,740,993.10',
    'NaN',
    '1e+300',
  ]);
});

test('the command writes the page even if a query fails, and its exit code says so', async () => {
  const folder = createFolder({
    'starchase.yaml': JSON.stringify(CONFIG),
    'first_quarter.sql': `${DASHBOARD};\nSELECT nothing`,
  });
  onTestFinished(folder.remove);
  const run = (output: string) =>
    runCli(['report', '-f', 'first_quarter.sql', '-o', output, '--db', shop.database.url], {
      cwd: folder.path,
    });
  expect(await run('out.html')).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(
      /^error: .*"nothing".*first_quarter.sql, line 9.*wrote out.html, with 1 error in it\n$/s,
    ),
  });
  expect(all(readFileSync(join(folder.path, 'out.html'), 'utf8'), 'h1').map(textOf)).toEqual([
    'First quarter',
  ]);
  expect(await run('first_quarter.sql')).toMatchObject({ code: 2 });
  expect((await run('no/such/out.html')).stderr).toMatch(
    /^error: cannot write no\/such\/out.html: no such file/,
  );
});
