import type { Socket } from 'node:net';
import type { Logger } from 'pino';
import { StarchaseError } from '../../errors.js';
import { framesOf } from '../relay/failure.js';
import { ProxyCode } from '../wire/protocol.js';
import { reportOf, type ErrorFields } from '../wire/reports.js';

/** How long a client gets to read our last messages. */
const LINGER_MS = 5000;

/** Logs why a connection ends, and returns what its client is told. */
export function reportFault(error: unknown, encoding: string, log: Logger): ErrorFields {
  if (!(error instanceof StarchaseError)) log.error({ stack: framesOf(error) }, 'internal error');
  else if (error.code !== ProxyCode.shutdown) log.warn({ code: error.code }, error.message);
  return reportOf(error, 'FATAL', encoding);
}

/** Keeps reading until the close, because unread input would cause a TCP reset that may overtake the output. */
export function hangUp(client: Socket, lastMessages?: Buffer): void {
  if (client.destroyed) return;
  if (lastMessages && client.writable) client.write(lastMessages);
  const timer = setTimeout(() => client.destroy(), LINGER_MS).unref();
  client.once('close', () => clearTimeout(timer));
  client.end().resume();
}
