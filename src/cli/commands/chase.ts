import type { Command } from 'commander';
import { withDatabase } from '../database.js';
import { databaseCommand, formatOption, type FormatOptions } from '../options.js';
import { printSql } from '../output/sql.js';
import { printStatement } from '../run.js';

interface Options extends FormatOptions {
  readonly sql?: boolean;
}

export function registerChase(program: Command): void {
  databaseCommand(program, 'chase')
    .description("print a star's m-Chase: each cell's candidates, as an array")
    .argument('<star>', 'a star of the configuration')
    .addOption(formatOption())
    .option('--sql', 'print the SQL, and run nothing')
    .action((star: string, options: Options) =>
      withDatabase(options, async (db, client) => {
        const sql = await db.chaseSql(star);
        if (options.sql) printSql(sql);
        else await printStatement(client, sql, options.format);
      }),
    );
}
