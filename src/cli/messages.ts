import { CommanderError } from 'commander';
import { SqlState, StarchaseError } from '../errors.js';
import { systemReason } from '../text/decode.js';
import { printable, withoutPasswords } from '../text/printable.js';
import { excerpt, type SqlInput } from './excerpt.js';
import { ExitCode } from './exit.js';
import { paintFor } from './output/terminal.js';

/** The command line itself is wrong. */
export class UsageError extends Error {
  constructor(
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** Any error, with the place in the user's script from which its position counts. */
export class ScriptError extends Error {
  constructor(
    cause: unknown,
    readonly script: SqlInput,
    readonly offset: number,
  ) {
    super('error in a script', { cause });
  }
}

export function cannotWrite(path: string, cause: unknown, hint = 'Name another file.'): StarchaseError {
  const message = `cannot write ${path}: ${systemReason(cause as Error)}`;
  return new StarchaseError(SqlState.configuration, message, { hint, cause });
}

/** What a StarchaseError and an error from Postgres have in common. */
interface Fault extends Error {
  readonly position?: number | string;
  readonly detail?: string;
  readonly hint?: string;
}

// Postgres quotes all the rest of a script after a quote that is left open.
const LONGEST_MESSAGE = 2000;

/** Tells the user something on standard error. */
export function note(text: string, label = 'note'): void {
  const safe = withoutPasswords(text);
  const short = safe.length > LONGEST_MESSAGE ? `${safe.slice(0, LONGEST_MESSAGE)}…` : safe;
  const heading = paintFor(process.stderr)(label === 'error' ? 'red' : 'cyan', `${label}:`);
  process.stderr.write(`${heading} ${short.split('\n').map(printable).join('\n  ')}\n`);
}

export const printNotes = (notes: readonly string[]): void => notes.forEach((text) => note(text));

/** Prints an error, and returns the exit code that it calls for. */
export function reportError(error: unknown): number {
  // Commander has printed its own.
  if (error instanceof CommanderError) return error.exitCode === 0 ? ExitCode.ok : ExitCode.usage;

  const cause = error instanceof ScriptError ? error.cause : error;
  const fault: Fault = cause instanceof Error ? cause : new Error(String(cause));
  note(fault.message, 'error');
  if (error instanceof ScriptError) {
    process.stderr.write(withoutPasswords(excerpt(error.script, error.offset, Number(fault.position ?? 0))));
  }
  if (fault.detail) note(fault.detail, 'detail');
  if (fault.hint) note(fault.hint, 'hint');
  if (process.env.STARCHASE_DEBUG && fault.stack) note(fault.stack, 'stack');
  return fault instanceof UsageError ? ExitCode.usage : ExitCode.failure;
}
