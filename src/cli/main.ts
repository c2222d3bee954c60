#!/usr/bin/env node
import { ExitCode, isLeaving, leave } from './exit.js';
import { createProgram } from './program.js';
import { reportError } from './messages.js';

process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A closed pipe means that the reader has seen enough.
  if (!isLeaving()) void leave(error.code === 'EPIPE' ? ExitCode.ok : reportError(error));
});

// SQL that opens with a comment is not an option.
const args = process.argv.map((arg) =>
  /^--(?![\w-]+=).*\n/.test(arg.replaceAll('\r', '')) ? ` ${arg}` : arg,
);

try {
  await createProgram().parseAsync(args);
} catch (error) {
  if (!isLeaving()) process.exitCode = reportError(error);
}
