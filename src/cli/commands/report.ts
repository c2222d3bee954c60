import { accessSync, constants } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, parse, resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import type { Command } from 'commander';
import { splitStatements } from '../../compiler/index.js';
import { counted } from '../../diagnose/wording.js';
import { SqlState, StarchaseError } from '../../errors.js';
import type { Report } from '../../report/types.js';
import { withDatabase } from '../database.js';
import { addSqlInput, databaseCommand, repeated, wholeNumber } from '../options.js';
import type { DatabaseOptions, SqlOptions } from '../options.js';
import { note, reportError, ScriptError, UsageError } from '../report.js';
import { noSql, readScript, type Script } from '../script.js';

interface Options extends DatabaseOptions, SqlOptions {
  readonly output?: string;
  readonly title?: string;
  readonly maxRows: number;
  readonly param?: string[];
  readonly live?: boolean;
}

export function registerReport(program: Command): void {
  addSqlInput(databaseCommand(program, 'report'))
    .description("write one web page: the queries' ranges, the conflicts behind them, and the audit")
    .option('-o, --output <file>', 'where to write the page (default: standard output)')
    .option('--title <text>', "the page's heading (default: the name of the SQL file)")
    .option('--max-rows <n>', 'how many rows of each result to show', wholeNumber, 500)
    .option('--param <value>', 'a value for $1; again for $2, and so on', repeated)
    .option('--live', 'ignore the stored m-Chase')
    .action(run);
}

async function run(argument: string | undefined, options: Options): Promise<void> {
  const { output = '-', maxRows, live, param } = options;
  if (options.output === undefined && process.stdout.isTTY)
    throw new UsageError('a report is a web page, and needs a file', 'Add -o report.html.');
  const script = await readScript(argument, options);
  if (splitStatements(script.text).length === 0) throw noSql();
  if (script.file !== undefined && resolve(script.file) === resolve(output))
    throw new UsageError('the page would replace the SQL', 'Name another file with -o.');
  checkWritable(output);

  const title = options.title ?? titleOf(script);
  await saveReport(
    await withDatabase(options, (db) => db.report(script.text, param, { title, maxRows, live })),
    script,
    output,
  );
}

/** monthly_sales.sql  →  Monthly sales */
function titleOf({ file }: Script): string | undefined {
  const words = file && parse(file).name.replaceAll('_', ' ');
  return words && words.charAt(0).toUpperCase() + words.slice(1);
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
export async function saveReport({ html, failures }: Report, script: Script, path: string): Promise<void> {
  if (path === '-') process.stdout.write(html);
  else await writeFile(path, html).catch((cause: unknown) => Promise.reject(cannotWrite(path, cause)));
  for (const { error, offset } of failures) {
    process.exitCode = reportError(offset === undefined ? error : new ScriptError(error, script, offset));
  }
  const errors = failures.length > 0 ? `, with ${counted(failures.length, 'error')} in it` : '';
  if (path !== '-') note(`wrote ${path}${errors}`, 'done');
}

function cannotWrite(path: string, cause: unknown): StarchaseError {
  const { errno = 0, message } = cause as NodeJS.ErrnoException;
  const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
  return new StarchaseError(SqlState.configuration, `cannot write ${path}: ${reason}`, {
    hint: 'Name another file.',
    cause,
  });
}
