import type { Command } from 'commander';
import { SqlState, StarchaseError } from '../../errors.js';
import type { QueryOptions } from '../../options.js';
import type { Fetched } from '../../results/fetch.js';
import type { TextResult } from '../../results/types.js';
import type { Tolerance } from '../../results/width.js';
import { rethrowForCaller } from '../../rewriter/failure.js';
import { rewriteToRun } from '../../rewriter/script.js';
import { leadingWords } from '../../sql-text/statements.js';
import { besidePlainSql } from '../compare.js';
import { withDatabase } from '../database.js';
import { doubtfulRows, failOn, tolerance, wideRanges } from '../max-width.js';
import { printNotes, UsageError } from '../messages.js';
import {
  addQueryOptions,
  formatOption,
  paramOption,
  sqlCommand,
  type FormatOptions,
  type SqlOptions,
} from '../options.js';
import { printResult } from '../output/print.js';
import { fetchResult, printStatement, type Values } from '../run.js';
import { inScript, readScript } from '../script.js';

interface Options extends SqlOptions, FormatOptions, QueryOptions {
  readonly compare?: boolean;
  readonly maxWidth?: Tolerance;
  readonly param?: Values;
}

export function registerQuery(program: Command): void {
  addQueryOptions(sqlCommand(program, 'query'))
    .description('run SQL, and get a range over all repairs for each aggregate')
    .addOption(formatOption())
    .addOption(paramOption())
    .option('--compare', "show plain SQL's figure beside each range")
    .option(
      '--max-width <width>',
      'fail if a range is wider, such as 1% or 250, or a row is doubtful',
      tolerance,
    )
    .action(query);
}

async function query(argument: string | undefined, options: Options): Promise<void> {
  const { answers = 'consistent', bounds, live, format, compare, maxWidth, param: values = [] } = options;
  const asked = { answers, bounds, live };
  const requireRanges = (flag: string, kinds: readonly string[]): void => {
    if (bounds === 'both' && kinds.includes(answers)) return;
    throw new UsageError(
      `${flag} needs ranges`,
      `Use it with --bounds both, and --answers ${kinds.join(' or ')}.`,
    );
  };
  if (compare) requireRanges('--compare', ['consistent', 'possible']);
  if (maxWidth) requireRanges('--max-width', ['consistent', 'possible', 'chosen']);
  const script = await readScript(argument, options);

  await withDatabase(options, async (db, client, config) => {
    let hasChecked = false;

    const check = async (
      original: string,
      result: Fetched,
      limit: Tolerance,
      hasNotes: boolean,
    ): Promise<void> => {
      const isConsistent = answers === 'consistent';
      let possible: TextResult = isConsistent ? { columns: [], rows: [] } : result;
      // A consistent answer leaves out no row without a note.
      if (isConsistent ? hasNotes : answers === 'chosen') {
        const all = await rewriteToRun(client, config, original, { answers: 'possible', live });
        // A list of chosen rows has no figures.
        if (!all.rewritten) return;
        possible = await fetchResult(client, all.sql, values);
      }
      hasChecked = true;
      const doubts = [
        ...wideRanges(isConsistent ? result : possible, !isConsistent, limit),
        ...doubtfulRows(possible),
      ];
      if (doubts.length === 0) return;
      await failOn(doubts, limit, (which) => db.why(original, result.values, { ...which, live }));
    };

    // Each is rewritten only when its turn comes: an earlier one may create its tables or set search_path.
    const run = async (original: string): Promise<void> => {
      const { sql, rewritten, notes } = await rewriteToRun(client, config, original, asked);
      printNotes(notes);
      const rethrow = rethrowForCaller(rewritten);
      if (!rewritten || !(compare || maxWidth))
        return printStatement(client, sql, format, values).catch(rethrow);
      if (maxWidth && !/^(select|with|table|values|\()/.test(leadingWords(original))) throw cannotCheck();
      const ranged = await fetchResult(client, sql, values).catch(rethrow);
      printNotes(ranged.notes);
      if (ranged.columns.length === 0) return;
      printResult(compare ? await besidePlainSql(client, config, original, ranged, values) : ranged, format);
      if (maxWidth) await check(original, ranged, maxWidth, notes.length + ranged.notes.length > 0);
    };
    for (const { sql, offset } of script.statements) await inScript(script, () => run(sql), offset);
    // A pipeline must not pass because it looked in the wrong place.
    if (maxWidth && !hasChecked)
      throw new Error(
        '--max-width has nothing to check: no query aggregates over a table with a declared key',
      );
  });
}

const cannotCheck = (): StarchaseError =>
  new StarchaseError(SqlState.refused, '--max-width cannot see the ranges of this statement', {
    hint: 'Check its SELECT by itself, and run the statement without --max-width.',
  });
