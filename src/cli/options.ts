import { InvalidArgumentError, Option, type Command } from 'commander';
import { StarchaseError } from '../errors.js';
import { ANSWERS, BOUNDS, checkOptions } from '../options.js';
import { FORMATS, type Format } from './output/result.js';
import { UsageError } from './report.js';

export interface DatabaseOptions {
  readonly config?: string | undefined;
  readonly db?: string | undefined;
}

export interface SqlOptions {
  readonly file?: string | undefined;
}

export interface FormatOptions {
  readonly format: Format;
}

/** A subcommand with --config and --db. */
export function databaseCommand(parent: Command, nameAndArguments: string): Command {
  return parent
    .command(nameAndArguments)
    .option('-c, --config <file>', 'the configuration (default: starchase.yaml)')
    .option('--db <url>', 'the database (default: DATABASE_URL, then the PG* variables)');
}

/** The argument and the option that `readScript` takes. */
export function addSqlInput(command: Command): Command {
  return command
    .argument('[sql]', 'the SQL (default: standard input)')
    .option('-f, --file <file>', 'read the SQL from a file');
}

/** The fields of QueryOptions. */
export function addQueryOptions(command: Command): Command {
  return command
    .addOption(new Option('--answers <kind>', 'the kind of answer').choices(ANSWERS).default('consistent'))
    .addOption(new Option('--bounds <which>', 'the bounds to show').choices(BOUNDS).default('both'))
    .option('--live', 'ignore the stored m-Chase')
    .hook('preAction', () => {
      try {
        checkOptions(command.opts());
      } catch (error) {
        throw error instanceof StarchaseError ? new UsageError(error.message, error.hint ?? '') : error;
      }
    });
}

export function formatOption(): Option {
  return new Option('--format <format>', 'how to print rows').choices(FORMATS).default('table');
}

/** A parser for an option's value. */
export function wholeNumber(value: string): number {
  if (!/^\d{1,15}$/.test(value)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(value);
}

/** A parser for an option that may be given several times. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
