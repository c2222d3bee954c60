#!/usr/bin/env node
import { ExitCode, isLeaving, leave } from './exit.js';
import { createProgram } from './program.js';
import { reportError } from './report.js';

process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A closed pipe means that the reader has seen enough.
  if (!isLeaving()) void leave(error.code === 'EPIPE' ? ExitCode.ok : reportError(error));
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (!isLeaving()) process.exitCode = reportError(error);
}
