/** The report as a reader gets it: a file, opened in Chromium. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createFolder } from '../support/cli.js';
import { launchChromium } from './browser.js';
import { DASHBOARD, useWarehouse } from './warehouse.js';

const HOSTILE = [
  '<script>alert(1)</script>',
  '</text></svg><img src=x onerror=alert(1)>',
  '"><a href="x">&amp;',
  '</style><!--',
];
const shop = useWarehouse(
  `CREATE TABLE "<u>t" (id text, label text, "<b>n" int);
   INSERT INTO "<u>t" SELECT '<i>', label, n FROM unnest(ARRAY[${HOSTILE.map((text) => `'${text}'`)}]) WITH ORDINALITY AS a (label, n);
   INSERT INTO "<u>t" VALUES ('a', repeat('W', 100000), 1), ('b', chr(8238) || chr(27), -1);
   CREATE TABLE many AS SELECT n AS id, n AS grp, n AS amount FROM generate_series(1, 10000) AS n;
   INSERT INTO many VALUES (9999, 9999, 1); ANALYZE many`,
  { '"<u>t"': ['id'], many: ['id'] },
);
const ATTACK = `-- </title><script>alert(1)</script>
  SELECT label, sum("<b>n") AS "<img src=x>" FROM "<u>t" WHERE id <> '</pre><hr>' GROUP BY 1;
  SELECT '<img src=x>'::int`;
const PHONE = { viewport: { width: 360, height: 740 } };

const folder = createFolder();
let browser: Browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser.close().finally(folder.remove));

/** Without its security policy, so that only the escaping is on trial. It must ask for nothing, and run nothing. */
async function open(sql: string, options: BrowserContextOptions = {}, title?: string) {
  const file = join(folder.path, 'report.html');
  writeFileSync(file, (await shop.db.report(sql, [], { title })).html);
  const page = await browser.newPage({ bypassCSP: true, offline: true, ...options });
  const events: string[] = [];
  page.on('request', (request) => request.isNavigationRequest() || events.push(request.url()));
  page.on('dialog', (dialog) => void dialog.dismiss().then(() => events.push('dialog')));
  page.on('console', (message) => events.push(message.text()));
  await page.goto(pathToFileURL(file).href);
  onTestFinished(async () => {
    await page.close();
    expect(events).toEqual([]);
  });
  return page;
}

const overflowOf = (page: Page) => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
const boxesOf = (page: Page, selector: string) =>
  page.locator(selector).evaluateAll((nodes) => nodes.map((node) => node.getBoundingClientRect().toJSON()));

test('each mark stands where its figure is', async () => {
  const page = await open(DASHBOARD);
  const chart = (marks: string) => boxesOf(page, `#query-2 .plot-wide ${marks} > *`);
  const [[lyon], [range], [doubtful]] = [
    await chart('.sure'),
    await chart('.range'),
    await chart('.doubtful'),
  ];
  const value = (x: number) => (400 * (x - lyon.left)) / lyon.width;
  const centres = async (marks: string) =>
    (await chart(marks)).map(({ left, right }) => value((left + right) / 2));
  const near = (...values: number[]) => values.map((each) => expect.closeTo(each, -1));
  expect([range.left, range.right, doubtful.left, doubtful.right].map(value)).toEqual(
    near(1001, 1252, 0, 250),
  );
  expect(await centres('.chosen')).toEqual(near(400, 1001, 250));
  expect(await centres('.plain')).toEqual(near(800, 1253, 250));
  // A row's room lies between the certain rows and the doubtful one.
  expect(doubtful.top - range.top).toBeCloseTo(2 * (range.top - lyon.top), 0);
});

test('dates are drawn as a band', async () => {
  const page = await open('SELECT day, sum(amount) FROM sales GROUP BY 1');
  expect(await page.locator('.plot-wide .range path').count()).toBe(1);
  expect(await page.locator('.plot-wide text').allTextContents()).toEqual(
    expect.arrayContaining(['Jan 2025', 'Mar 2025']),
  );
});

test('hostile text stays text', async () => {
  const page = await open(ATTACK, {}, HOSTILE[0]);
  expect(await page.locator('script, img, u, b, i, hr, a:not([href^="#"])').count()).toBe(0);
  expect(await page.title()).toBe(HOSTILE[0]);
  expect(await page.locator('#query-1 td').allTextContents()).toEqual(
    expect.arrayContaining([...HOSTILE, '\\u202e\\u001b']),
  );
  expect(await page.locator('.plot-wide text').allTextContents()).toContain(HOSTILE[0]);
  expect(await page.locator('.failure').textContent()).toContain('"<img src=x>"');
  expect(await overflowOf(page)).toBe(0);
});

test('an empty result says so, and draws nothing', async () => {
  const page = await open('SELECT city, count(*) FROM t WHERE amount < 0 GROUP BY 1');
  expect(await page.locator('#query-1').innerText()).toContain('No rows, however the conflicts are settled.');
  expect(await page.locator('figure, #query-1 table').count()).toBe(0);
});

test('10,000 groups are cut, the page says so, and its summary covers them all', async () => {
  const page = await open('SELECT grp, sum(amount) FROM many GROUP BY 1 ORDER BY 1');
  expect(await page.locator('#query-1 .long tbody tr').count()).toBe(500);
  const text = await page.locator('main').innerText();
  expect(text).toContain('The chart shows 25 of the 10,000 rows');
  expect(text).toContain('the table shows the first 500 of 10,000 rows');
  expect(text).toMatch(/^9,999 of the 10,000 figures are exact.*sum for 9999 .* from 1 to 9,999/s);
  expect((await page.content()).length).toBeLessThan(300_000);
});

test.each([DASHBOARD, ATTACK])(
  'a phone gets charts that it can read, and no page to scroll sideways',
  async (sql) => {
    const page = await open(sql, PHONE);
    expect(await overflowOf(page)).toBe(0);
    expect(await page.locator('.plot-wide:visible').count()).toBe(0);
    const words = await boxesOf(page, '.plot-narrow text:not(:empty)');
    expect(Math.min(...words.map(({ height }) => height))).toBeGreaterThan(10);
  },
);

/** WCAG's ratio, for the text that stands out least from what is behind it. */
const leastContrast = (page: Page) =>
  page.locator('p, td, th, a, dd, li, h1, h2, .badge, .value').evaluateAll((nodes) => {
    const luminance = (colour: string) =>
      [0.2126, 0.7152, 0.0722].reduce((sum, weight, index) => {
        const channel = Number(colour.match(/\d+/g)![index]) / 255;
        return sum + weight * (channel <= 0.04045 ? channel / 12.92 : ((channel + 0.055) / 1.055) ** 2.4);
      }, 0.05);
    const ratios = nodes.map((node) => {
      let behind: Element = node;
      while (getComputedStyle(behind).backgroundColor.startsWith('rgba')) behind = behind.parentElement!;
      const ratio =
        luminance(getComputedStyle(node).color) / luminance(getComputedStyle(behind).backgroundColor);
      return Math.max(ratio, 1 / ratio);
    });
    return Math.min(...ratios);
  });
const paperOf = (page: Page) =>
  page.evaluate(() => getComputedStyle(document.querySelector('section')!).backgroundColor);

test.each(['light', 'dark'] as const)('it can be read in %s', async (colorScheme) => {
  const page = await open(`${DASHBOARD}; SELECT nothing`, { colorScheme });
  expect((await paperOf(page)) === 'rgb(255, 255, 255)').toBe(colorScheme === 'light');
  expect(await leastContrast(page)).toBeGreaterThan(4.5);
});

test('it prints on white, with every row and column', async () => {
  const sql = `${ATTACK}; SELECT grp, sum(amount), avg(amount), max(amount) FROM many WHERE id < 40 GROUP BY 1`;
  const page = await open(sql, { colorScheme: 'dark', viewport: { width: 670, height: 1000 } });
  await page.emulateMedia({ media: 'print' });
  expect(await paperOf(page)).toBe('rgb(255, 255, 255)');
  const hidden = await page
    .locator('.scroll')
    .evaluateAll((boxes) =>
      boxes.map((box) => box.scrollHeight - box.clientHeight + box.scrollWidth - box.clientWidth),
    );
  expect(Math.max(...hidden)).toBe(0);
});
