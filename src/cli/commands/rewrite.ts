import type { Command } from 'commander';
import { splitStatements } from '../../compiler/index.js';
import type { QueryOptions } from '../../options.js';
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
    .action(rewrite);
}

async function rewrite(
  argument: string | undefined,
  options: DatabaseOptions & SqlOptions & QueryOptions,
): Promise<void> {
  const { answers, bounds, live } = options;
  const script = await readScript(argument, options);
  if (splitStatements(script.text).length === 0) throw noSql();

  const { sql, notes } = await withDatabase(options, (db) =>
    inScript(script, () => db.rewrite(script.text, { answers, bounds, live })),
  );
  for (const text of notes) note(text);
  printSql(sql);
}
