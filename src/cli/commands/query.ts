import type { Command } from 'commander';
import { splitStatements } from '../../compiler/index.js';
import type { QueryOptions } from '../../options.js';
import { besidePlainSql } from '../compare.js';
import { withDatabase } from '../database.js';
import { addQueryOptions, addSqlInput, databaseCommand, formatOption } from '../options.js';
import type { DatabaseOptions, FormatOptions, SqlOptions } from '../options.js';
import { printResult } from '../output/print.js';
import { note, UsageError } from '../report.js';
import { fetchResult, printStatement, type Values } from '../run.js';
import { inScript, noSql, readScript } from '../script.js';

interface Options extends DatabaseOptions, SqlOptions, FormatOptions, QueryOptions {
  readonly compare?: boolean;
  readonly param?: Values;
}

export function registerQuery(program: Command): void {
  addQueryOptions(addSqlInput(databaseCommand(program, 'query')))
    .description('run SQL, and get a range over all repairs for each aggregate')
    .addOption(formatOption())
    .option('--param <value>', 'a value for $1; again for $2, and so on', (value, earlier: Values = []) => [
      ...earlier,
      value,
    ])
    .option('--compare', "show plain SQL's figure beside each range")
    .action(query);
}

async function query(argument: string | undefined, options: Options): Promise<void> {
  const { answers, bounds, live, format, compare, param: values } = options;
  if (compare && (bounds !== 'both' || answers === 'strong' || answers === 'off')) {
    throw new UsageError(
      '--compare needs ranges',
      'Use it with --bounds both, and --answers consistent or possible.',
    );
  }
  const script = await readScript(argument, options);
  const statements = splitStatements(script.text);
  if (statements.length === 0) throw noSql();

  await withDatabase(options, async (_, client, config) => {
    const { rewriteToRun } = await import('../../library/run.js');
    const { forCaller } = await import('../../rewriter/failure.js');
    // Each is rewritten only when its turn comes: an earlier one may create its tables or set search_path.
    const run = async (original: string): Promise<void> => {
      const { sql, rewritten, notes } = await rewriteToRun(client, config, original, {
        answers,
        bounds,
        live,
      });
      for (const text of notes) note(text);
      const rethrow = (error: unknown): never => {
        throw forCaller(error, rewritten);
      };
      if (!rewritten || !compare) return printStatement(client, sql, format, values).catch(rethrow);
      const ranged = await fetchResult(client, sql, values).catch(rethrow);
      if (ranged.columns.length > 0)
        printResult(await besidePlainSql(client, original, ranged, values), format);
    };
    for (const { sql, offset } of statements) await inScript(script, () => run(sql), offset);
  });
}
