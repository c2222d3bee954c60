import type { Command } from 'commander';
import { pgSession } from '../../catalog/pg-session.js';
import type { QueryOptions } from '../../options.js';
import { explainScript } from '../../rewriter/explain.js';
import { printable } from '../../text/printable.js';
import { withDatabase } from '../database.js';
import { printNotes } from '../messages.js';
import { addQueryOptions, sqlCommand, type SqlOptions } from '../options.js';
import { printSql } from '../output/sql.js';
import { inScript, readScript } from '../script.js';

type Options = SqlOptions & QueryOptions & { readonly explain?: true };

export function registerRewrite(program: Command): void {
  addQueryOptions(sqlCommand(program, 'rewrite'))
    .description('print the SQL that computes the ranges, and run nothing')
    .option('--explain', 'print the plan instead: how each table is read, and why a range may not be tight')
    .action(rewrite);
}

async function rewrite(argument: string | undefined, options: Options): Promise<void> {
  const { answers, bounds, live } = options;
  const script = await readScript(argument, options);

  if (options.explain) {
    const plans = await withDatabase(options, (_, client, config) =>
      inScript(script, () => explainScript(script.text, pgSession(client), config, options)),
    );
    process.stdout.write(`${plans.map((lines) => lines.map(printable).join('\n')).join('\n\n')}\n`);
    return;
  }
  const { sql, notes } = await withDatabase(options, (db) =>
    inScript(script, () => db.rewrite(script.text, { answers, bounds, live })),
  );
  printNotes(notes);
  printSql(sql);
}
