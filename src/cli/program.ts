import { createRequire } from 'node:module';
import { Command } from 'commander';
import { withoutPasswords } from '../text/printable.js';

const { version, description } = createRequire(import.meta.url)('../../package.json') as Record<
  'version' | 'description',
  string
>;

export function createProgram(): Command {
  const program = new Command('starchase')
    .description(description)
    .version(version)
    .exitOverride()
    .showHelpAfterError('(add --help for usage)')
    .configureOutput({ outputError: (text, write) => write(withoutPasswords(text)) });

  return program;
}
