import { Fields } from './fields.js';
import { describePortal, execute, SYNC } from './messages.js';
import type { Pipe } from './pipe.js';
import { HEADER_SIZE, Request, type RawText } from './protocol.js';

/** A Bind, and the messages behind it up to a Sync. */
export type Batch = readonly Buffer[];

const ENDINGS = [
  [describePortal(''), execute(''), SYNC],
  [execute(''), SYNC],
].map((messages) => ({ messages, bytes: Buffer.concat(messages) }));

/** How drivers run a statement once and whole. Undefined unless that has arrived, `offset` bytes ahead. */
export function readBatch(requests: Pipe, offset: number, statement: RawText): Batch | undefined {
  const bytes = requests.peek(requests.held)?.subarray(offset);
  if (bytes?.[0] !== Request.Bind || bytes.length < HEADER_SIZE) return undefined;
  const bind = bytes.subarray(0, 1 + bytes.readUInt32BE(1));
  const rest = bytes.subarray(bind.length);
  const ending = ENDINGS.find((each) => each.bytes.equals(rest.subarray(0, each.bytes.length)));
  if (!ending) return undefined;
  const fields = new Fields(bind);
  return fields.text() === '' && fields.text() === statement ? [bind, ...ending.messages] : undefined;
}
