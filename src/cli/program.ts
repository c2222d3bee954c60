import { createRequire } from 'node:module';
import { Command } from 'commander';
import { withoutPasswords } from '../text/printable.js';
import { registerAudit } from './commands/audit.js';
import { registerChase } from './commands/chase.js';
import { registerDemo } from './commands/demo.js';
import { registerInit } from './commands/init.js';
import { registerProxy } from './commands/proxy.js';
import { registerQuery } from './commands/query.js';
import { registerReport } from './commands/report.js';
import { registerRewrite } from './commands/rewrite.js';
import { registerStore } from './commands/store.js';
import { registerWhy } from './commands/why.js';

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
  registerProxy(program);
  registerStore(program);
  registerInit(program);
  registerAudit(program);
  registerWhy(program);
  registerReport(program);
  return program;
}
