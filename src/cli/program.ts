import { createRequire } from 'node:module';
import { Command } from 'commander';
import { withoutPasswords } from '../text/printable.js';
import { registerChase } from './commands/chase.js';
import { registerDemo } from './commands/demo.js';
import { registerQuery } from './commands/query.js';
import { registerRewrite } from './commands/rewrite.js';
import { registerStore } from './commands/store.js';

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

  registerDemo(program);
  registerQuery(program);
  registerRewrite(program);
  registerChase(program);
  registerStore(program);
  return program;
}
