import type { Command } from 'commander';
import type pg from 'pg';
import type { Config } from '../../config/types.js';
import {
  DEMO_CONFIG,
  DEMO_CONFLICTS,
  DEMO_DASHBOARD,
  DEMO_QUERY,
  DEMO_SHARE,
  withWarehouse,
} from '../../demo/warehouse.js';
import { Starchase } from '../../library/starchase.js';
import type { Address } from '../../proxy/context.js';
import type { TextResult } from '../../results/types.js';
import { besidePlainSql } from '../compare.js';
import { withDatabase } from '../database.js';
import { printNotes } from '../messages.js';
import { drawTable } from '../output/table.js';
import { standardScreen } from '../output/terminal.js';
import { whyForPeople } from '../output/why.js';
import { fetchResult } from '../run.js';
import { readScript } from '../script.js';
import { address } from './proxy.js';
import { checkWritable, saveReport } from './report.js';

export function registerDemo(program: Command): void {
  program
    .command('demo')
    .description('see it work on a dirty warehouse, in an embedded Postgres')
    .option('--serve', 'then keep the warehouse running behind the proxy')
    .option('--listen <host:port>', 'where to serve it (default: 127.0.0.1:6543)', address)
    .option('--report <file>', 'also write its report, a web page, to this file')
    .action(demo);
}

function demo({ serve, listen, report }: { serve?: true; listen?: Address; report?: string }): Promise<void> {
  if (report !== undefined) checkWritable(report);
  // The user's settings are meant for another server, and PGHOSTADDR would even lead there.
  for (const name of Object.keys(process.env)) if (name.startsWith('PG')) delete process.env[name];
  return withWarehouse(async (url) => {
    await withDatabase({ config: DEMO_CONFIG, db: url }, async (db, client, config) => {
      await tour(db, client, config);
      if (report === undefined) return;
      const script = await readScript(undefined, { file: DEMO_DASHBOARD });
      const page = await db.report(script.text, [], { title: 'Bicycle shops, first quarter' });
      await saveReport(page, script, report);
    });
    if (serve ?? listen) await (await import('../serve.js')).serveDemo(url, listen);
  });
}

async function tour(db: Starchase, client: pg.Client, config: Config): Promise<void> {
  const ranges = async (sql: string): Promise<TextResult> => {
    const ranged = await fetchResult(client, (await db.rewrite(sql)).sql);
    printNotes(ranged.notes);
    return besidePlainSql(client, config, sql, ranged);
  };

  heading('Two systems loaded this warehouse. Some keys have rows that disagree:');
  table(await fetchResult(client, DEMO_CONFLICTS));

  const total = await ranges('SELECT sum(amount) FROM sales JOIN store USING (store_id)');
  const [glb, lub, plain] = total.rows[0] ?? [];
  console.log();
  heading(`Plain SQL counts every row of a key, and reports a revenue of ${plain}.`);
  console.log(`However the conflicts are settled, it is between ${glb} and ${lub}.\n`);

  heading('The same SQL through starchase gives each figure as such a range:');
  console.log(DEMO_QUERY);
  table(await ranges(DEMO_QUERY));

  console.log();
  heading('Rules say that contracts are a history, in which legal beats the tills:');
  console.log(DEMO_SHARE);
  table(await ranges(DEMO_SHARE), Infinity);

  console.log();
  heading('And starchase why says which conflicts to settle first, for the cities:');
  table(whyForPeople(await db.why(DEMO_QUERY)));
}

function heading(text: string): void {
  console.log(standardScreen().paint('bold', text));
}

/** With bars, even in a log file. An infinite width leaves them out. */
function table(result: TextResult, width = process.stdout.isTTY ? standardScreen().width : 80): void {
  process.stdout.write(drawTable(result, { ...standardScreen(), width }));
}
