import type { Command } from 'commander';
import { splitStatements } from '../../compiler/index.js';
import type { QueryOptions } from '../../options.js';
import { printable } from '../../text/printable.js';
import { withDatabase } from '../database.js';
import {
  addQueryOptions,
  addSqlInput,
  databaseCommand,
  type DatabaseOptions,
  type SqlOptions,
} from '../options.js';
import { printSql } from '../output/sql.js';
import { note } from '../report.js';
import { inScript, noSql, readScript } from '../script.js';

export function registerRewrite(program: Command): void {
  addQueryOptions(addSqlInput(databaseCommand(program, 'rewrite')))
    .description('print the SQL that computes the ranges, and run nothing')
    .option('--explain', 'print the plan instead: how each table is read, and why a range may not be tight')
    .action(rewrite);
}

async function rewrite(
  argument: string | undefined,
  options: DatabaseOptions & SqlOptions & QueryOptions & { readonly explain?: true },
): Promise<void> {
  const { answers, bounds, live } = options;
  const script = await readScript(argument, options);
  if (splitStatements(script.text).length === 0) throw noSql();

  if (options.explain) {
    const { explainScript } = await import('../../rewriter/explain.js');
    const { pgSession } = await import('../../catalog/pg-session.js');
    const plans = await withDatabase(options, (_, client, config) =>
      inScript(script, () => explainScript(script.text, pgSession(client), config, options)),
    );
    process.stdout.write(`${plans.map((lines) => lines.map(printable).join('\n')).join('\n\n')}\n`);
    return;
  }
  const { sql, notes } = await withDatabase(options, (db) =>
    inScript(script, () => db.rewrite(script.text, { answers, bounds, live })),
  );
  for (const text of notes) note(text);
  printSql(sql);
}
