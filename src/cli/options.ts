import { InvalidArgumentError, Option, type Command } from 'commander';
import { StarchaseError } from '../errors.js';
import { ANSWERS, BOUNDS, checkOptions } from '../options.js';
import { FORMATS, type Format } from './output/format.js';
import { UsageError } from './messages.js';

export interface DatabaseOptions {
  readonly config?: string | undefined;
  readonly db?: string | undefined;
}

export interface SqlOptions extends DatabaseOptions {
  readonly file?: string | undefined;
  readonly live?: boolean | undefined;
}

export interface FormatOptions extends DatabaseOptions {
  readonly format: Format;
}

/** A subcommand with --config and --db. */
export function databaseCommand(parent: Command, nameAndArguments: string): Command {
  return parent
    .command(nameAndArguments)
    .option('-c, --config <file>', 'the configuration (default: starchase.yaml)')
    .option('--db <url>', 'the database (default: DATABASE_URL, then the PG* variables)');
}

/** One that also has the argument and the option that `readScript` takes. */
export function sqlCommand(parent: Command, name: string): Command {
  return databaseCommand(parent, name)
    .argument('[sql]', 'the SQL (default: standard input)')
    .option('-f, --file <file>', 'read the SQL from a file');
}

/** The fields of QueryOptions. */
export function addQueryOptions(command: Command): Command {
  return command
    .addOption(choiceOption('--answers <kind>', 'the kind of answer', ANSWERS, 'consistent'))
    .addOption(choiceOption('--bounds <which>', 'the bounds to show', BOUNDS, 'both'))
    .addOption(liveOption())
    .hook('preAction', () => {
      try {
        checkOptions(command.opts());
      } catch (error) {
        throw error instanceof StarchaseError ? new UsageError(error.message, error.hint ?? '') : error;
      }
    });
}

export const choiceOption = (
  flags: string,
  text: string,
  choices: readonly string[],
  value: string,
): Option => new Option(flags, text).choices(choices).default(value);

export const formatOption = (): Option =>
  choiceOption('--format <format>', 'how to print rows', FORMATS, 'table');

export const liveOption = (): Option => new Option('--live', 'ignore the stored m-Chase');

export const paramOption = (): Option =>
  new Option('--param <value>', 'a value for $1; again for $2, and so on').argParser(repeated);

/** A parser for an option's value. */
export function wholeNumber(value: string): number {
  if (!/^\d{1,15}$/.test(value)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(value);
}

/** A parser for an option that may be given several times. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
