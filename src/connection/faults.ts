import { readFileSync } from 'node:fs';
import { SqlState, StarchaseError } from '../errors.js';

export const badSetting = (message: string, hint: string, cause?: unknown): StarchaseError =>
  new StarchaseError(SqlState.configuration, message, { hint, cause });

/** Why a server that we have reached is not used. */
export const unfitServer = (reason: string, hint: string, cause?: unknown): StarchaseError =>
  new StarchaseError(SqlState.connection, reason, { hint, cause });

const PLAIN_REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ENOTFOUND: 'there is no such host',
};

export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return reasonOf(error.errors[0]);
  if (!(error instanceof Error)) return '';
  // OpenSSL's message names its own source files. Its `reason` does not.
  const { code = '', syscall, reason } = error as NodeJS.ErrnoException & { reason?: string };
  if (code === 'ENOENT' && syscall === 'connect') return 'there is no such socket';
  return PLAIN_REASONS[code] ?? reason ?? error.message.trim();
}

export function readNamedFile(path: string, role: string, encoding: BufferEncoding = 'utf8'): string {
  try {
    return readFileSync(path, encoding);
  } catch (cause) {
    throw badSetting(`cannot read ${role}: ${reasonOf(cause)}`, 'Check the path and the permissions.', cause);
  }
}
