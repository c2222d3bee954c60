import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { pgSession } from '../../catalog/pg-session.js';
import { init } from '../../diagnose/init/init.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { DEFAULT_FILES, withClient } from '../database.js';
import { cannotWrite, note, printNotes } from '../messages.js';
import { databaseCommand, repeated, type DatabaseOptions } from '../options.js';

interface Options extends DatabaseOptions {
  readonly schema?: string[];
  readonly dbt?: string;
  readonly force?: boolean;
  readonly print?: boolean;
}

export function registerInit(program: Command): void {
  databaseCommand(program, 'init')
    .description('look at a database, and write a starchase.yaml with the evidence for each guess')
    .argument('[fact]', 'propose only this fact table and the tables that it leads to')
    .option('--schema <name>', 'where to look; may be repeated (default: the search_path)', repeated)
    .option('--dbt <manifest>', "take keys and joins from the tests in dbt's manifest.json")
    .option('--force', 'replace the file if it exists')
    .option('--print', 'only print the proposal')
    .action(run);
}

async function run(fact: string | undefined, options: Options): Promise<void> {
  const named = options.config ?? (process.env.STARCHASE_CONFIG || undefined);
  const path = named ?? 'starchase.yaml';
  // A new starchase.yaml would also hide a starchase.json.
  const existing = (named === undefined ? DEFAULT_FILES : [named]).find((file) => existsSync(file));
  if (existing !== undefined && !options.force && !options.print) throw alreadyThere(existing);

  const { yaml, notes } = await withClient(options, (client) =>
    init(pgSession(client), { fact, schemas: options.schema, dbt: options.dbt }),
  );
  if (!options.print) await save(path, yaml, options.force ? 'w' : 'wx');
  process.stdout.write(yaml);
  printNotes(notes);
  if (!options.print) note(`wrote ${path}`, 'done');
}

async function save(path: string, text: string, flag: string): Promise<void> {
  await writeFile(path, text, { flag }).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code === 'EEXIST') throw alreadyThere(path);
    throw cannotWrite(path, cause, 'Name another file with --config, or add --print.');
  });
}

function alreadyThere(path: string): StarchaseError {
  return new StarchaseError(SqlState.configuration, `${path} already exists`, {
    hint: 'Add --force to replace it, --print to see the proposal, or name another file with --config.',
  });
}
