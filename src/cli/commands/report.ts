import { accessSync, constants } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, parse, resolve } from 'node:path';
import type { Command } from 'commander';
import type { Report } from '../../report/types.js';
import { capitalized, counted } from '../../text/wording.js';
import { withDatabase } from '../database.js';
import type { SqlInput } from '../excerpt.js';
import { cannotWrite, note, reportError, ScriptError, UsageError } from '../messages.js';
import { liveOption, paramOption, sqlCommand, wholeNumber, type SqlOptions } from '../options.js';
import { readScript } from '../script.js';

interface Options extends SqlOptions {
  readonly output?: string;
  readonly title?: string;
  readonly maxRows: number;
  readonly param?: string[];
}

export function registerReport(program: Command): void {
  sqlCommand(program, 'report')
    .description("write one web page: the queries' ranges, the conflicts behind them, and the audit")
    .option('-o, --output <file>', 'where to write the page (default: standard output)')
    .option('--title <text>', "the page's heading (default: the name of the SQL file)")
    .option('--max-rows <n>', 'how many rows of each result to show', wholeNumber, 500)
    .addOption(paramOption())
    .addOption(liveOption())
    .action(run);
}

async function run(argument: string | undefined, options: Options): Promise<void> {
  const { output = '-', maxRows, live, param } = options;
  if (options.output === undefined && process.stdout.isTTY)
    throw new UsageError('a report is a web page, and needs a file', 'Add -o report.html.');
  const script = await readScript(argument, options);
  if (script.file !== undefined && resolve(script.file) === resolve(output))
    throw new UsageError('the page would replace the SQL', 'Name another file with -o.');
  checkWritable(output);

  const title = options.title ?? titleOf(script);
  const report = await withDatabase(options, (db) => db.report(script.text, param, { title, maxRows, live }));
  await saveReport(report, script, output);
}

/** monthly_sales.sql  →  Monthly sales */
function titleOf({ file }: SqlInput): string | undefined {
  const words = file && parse(file).name.replaceAll('_', ' ');
  return words && capitalized(words);
}

/** Before the queries, which may take long. */
export function checkWritable(path: string): void {
  try {
    if (path !== '-') accessSync(dirname(path), constants.X_OK);
  } catch (cause) {
    throw cannotWrite(path, cause);
  }
}

/** The page is written even if some of its queries have failed. */
export async function saveReport({ html, failures }: Report, script: SqlInput, path: string): Promise<void> {
  if (path === '-') process.stdout.write(html);
  else await writeFile(path, html).catch((cause: unknown) => Promise.reject(cannotWrite(path, cause)));
  for (const { error, offset } of failures) {
    process.exitCode = reportError(offset === undefined ? error : new ScriptError(error, script, offset));
  }
  const errors = failures.length > 0 ? `, with ${counted(failures.length, 'error')} in it` : '';
  if (path !== '-') note(`wrote ${path}${errors}`, 'done');
}
