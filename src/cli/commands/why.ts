import type { Command } from 'commander';
import type { Explanation, ValueRanking, WhyOptions } from '../../diagnose/why/types.js';
import { required } from '../../errors.js';
import { withDatabase } from '../database.js';
import { printNotes, UsageError } from '../messages.js';
import {
  formatOption,
  liveOption,
  repeated,
  sqlCommand,
  wholeNumber,
  type FormatOptions,
  type SqlOptions,
} from '../options.js';
import { printResult } from '../output/print.js';
import { rankedValues, valuesSummary, whyAsRows, whyForPeople, whySummary } from '../output/why.js';
import { inScript, readScript } from '../script.js';

interface Options extends SqlOptions, FormatOptions {
  readonly group?: string[];
  readonly by?: string;
  readonly limit: number;
}

export function registerWhy(program: Command): void {
  sqlCommand(program, 'why')
    .description("rank the conflicts that make a query's ranges wide")
    .option(
      '--group <value>',
      'only this group: a value, or column=value; repeat it for each column',
      repeated,
    )
    .option('--limit <n>', 'how many conflicts to list', wholeNumber, 20)
    .addOption(liveOption())
    .addOption(formatOption())
    .option(
      '--by <column>',
      "rank a column's values, such as the sources, by what distrusting each would settle",
    )
    .action(run);
}

async function run(argument: string | undefined, options: Options): Promise<void> {
  const script = await readScript(argument, options);
  if (script.statements.length > 1)
    throw new UsageError('why explains one statement', 'Give it one query at a time.');
  const { sql, offset } = required(script.statements[0]);
  const { by, limit, live } = options;
  const group = groupFrom(options.group ?? []);
  const explanation = await withDatabase(options, (db) =>
    inScript(script, () => db.why(sql, [], { group, by, limit, live }), offset),
  );
  if (explanation.by) return printValues(explanation, explanation.by, options.format);
  if (options.format !== 'table') printResult(whyAsRows(explanation), options.format);
  else if (explanation.conflicts.length > 0) printResult(whyForPeople(explanation), 'table');
  printNotes([whySummary(explanation), ...explanation.notes]);
}

/** A program gets rows alone on standard output, so the rule then goes with the notes. */
function printValues(explanation: Explanation, ranking: ValueRanking, format: Options['format']): void {
  const isForPeople = format === 'table';
  if (!isForPeople || ranking.values.length > 0)
    printResult(rankedValues(explanation, ranking, isForPeople), format);
  printNotes([...explanation.notes, ...valuesSummary(explanation, ranking)]);
  if (ranking.rule) (isForPeople ? process.stdout : process.stderr).write(`\n${ranking.rule}`);
}

/** Either every value has its column's name, or none has. */
function groupFrom(given: readonly string[]): WhyOptions['group'] {
  const value = (text: string): string | null => (text === 'NULL' ? null : text);
  const named = given.flatMap((text): [string, string | null][] => {
    const at = text.indexOf('=');
    return at > 0 ? [[text.slice(0, at), value(text.slice(at + 1))]] : [];
  });
  if (named.length === 0) return given.map(value);
  if (named.length === given.length && new Map(named).size === named.length) return Object.fromEntries(named);
  throw new UsageError(
    '--group must name each column once, or none',
    'Write --group city=Paris --group year=2025.',
  );
}
