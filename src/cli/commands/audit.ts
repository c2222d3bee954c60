import type { Command } from 'commander';
import type { Audit } from '../../diagnose/audit/types.js';
import { counted, number } from '../../text/wording.js';
import { withDatabase } from '../database.js';
import { databaseCommand, formatOption, wholeNumber, type FormatOptions } from '../options.js';
import { auditAsRows, auditForPeople } from '../output/audit.js';
import { printResult } from '../output/print.js';
import { note } from '../messages.js';

interface Options extends FormatOptions {
  readonly examples: number;
  readonly maxConflicts?: number;
}

export function registerAudit(program: Command): void {
  databaseCommand(program, 'audit')
    .description('count duplicates, conflicts, missing values and facts with no dimension row')
    .argument('[tables...]', 'audit only these (default: all that are declared)')
    .option('--examples <n>', 'how many examples to show of each fault', wholeNumber, 3)
    .option('--max-conflicts <n>', 'fail if more keys than this conflict', wholeNumber)
    .addOption(formatOption())
    .action(run);
}

async function run(tables: string[], options: Options): Promise<void> {
  const audit = await withDatabase(options, (db) => db.audit({ tables, examples: options.examples }));
  if (options.format === 'table') printForPeople(audit);
  else printResult(auditAsRows(audit), options.format);
  for (const warning of [...audit.skipped, ...audit.warnings]) note(warning, 'warning');
  if (options.maxConflicts !== undefined) enforce(audit, options.maxConflicts);
}

function printForPeople(audit: Audit): void {
  for (const [index, result] of auditForPeople(audit).entries()) {
    if (index > 0) process.stdout.write('\n');
    printResult(result, 'table');
  }
}

function enforce({ conflicts, skipped, tables }: Audit, most: number): void {
  if (conflicts > most) {
    throw new Error(
      `${counted(conflicts, 'key conflicts', 'keys conflict')}, and --max-conflicts is ${number(most)}`,
    );
  }
  // A pipeline must not pass because it looked in the wrong place.
  if (skipped.length > 0)
    throw new Error('--max-conflicts cannot vouch for a declared table that is not here');
  if (tables.length === 0)
    throw new Error('--max-conflicts has nothing to check: no table has a declared key');
}
