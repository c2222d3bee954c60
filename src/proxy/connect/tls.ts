import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { SqlState, StarchaseError } from '../../errors.js';

/** What clients that ask for TLS are served with. */
export type ListenerTls = SecureContext;

export const ALPN = ['postgresql'];

export const reasonOf = (error: unknown): string =>
  error instanceof AggregateError
    ? reasonOf(error.errors[0])
    : error instanceof Error
      ? error.message.trim()
      : '';

export function readPem(path: string, role: string): Buffer {
  try {
    return readFileSync(path);
  } catch (cause) {
    throw new StarchaseError(SqlState.configuration, `cannot read ${role}: ${reasonOf(cause)}`, {
      hint: 'Check the path and the permissions.',
      cause,
    });
  }
}

export function loadListenerTls(certificatePath: string, keyPath: string): ListenerTls {
  const [cert, key] = [readPem(certificatePath, 'the certificate'), readPem(keyPath, 'the key')];
  try {
    return createSecureContext({ cert, key });
  } catch (cause) {
    throw new StarchaseError(
      SqlState.configuration,
      `cannot use the certificate and key: ${reasonOf(cause)}`,
      {
        hint: 'Give a PEM certificate and its unencrypted key.',
        cause,
      },
    );
  }
}
