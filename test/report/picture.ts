/** Writes docs/report.png: the summary and the first chart of the demo's report. Run it with `npx tsx`. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../docs/pages.js';
import { createFolder, runCli } from '../support/cli.js';
import { launchChromium } from './browser.js';

const folder = createFolder();
const browser = await launchChromium();
try {
  const file = join(folder.path, 'demo.html');
  const { code, stderr } = await runCli(['demo', '--report', file]);
  if (code !== 0) throw new Error(stderr);
  const page = await browser.newPage({ viewport: { width: 944, height: 1200 }, bypassCSP: true });
  await page.goto(pathToFileURL(file).href);
  const hidden = 'header p, #summary .scroll, #query-1 .legend ~ *, #query-1 ~ *, footer';
  await page.addStyleTag({
    content: `${hidden} { display: none } body { padding: 1.25rem 1.25rem 0.1rem } h1 { margin-bottom: 1rem }`,
  });
  await page.locator('body').screenshot({ path: join(ROOT, 'docs/report.png') });
} finally {
  await browser.close();
  folder.remove();
}
