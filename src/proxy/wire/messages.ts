import { HEADER_SIZE, Request, type RawText } from './protocol.js';

/** A message of the given type. Strings get their terminator. */
export function message(type: number, ...fields: (RawText | Buffer)[]): Buffer {
  let size = HEADER_SIZE;
  for (const field of fields) size += field.length + (typeof field === 'string' ? 1 : 0);
  const whole = Buffer.allocUnsafe(size);
  whole[0] = type;
  let end = whole.writeUInt32BE(size - 1, 1);
  for (const field of fields) {
    if (typeof field === 'string') end = whole.writeUInt8(0, end + whole.write(field, end, 'latin1'));
    else end += field.copy(whole, end);
  }
  return whole;
}

export function int32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export const SYNC = message(Request.Sync);
export const FLUSH = message(Request.Flush);

export const query = (sql: RawText): Buffer => message(Request.Query, sql);

export function parse(name: RawText, sql: RawText, types: readonly number[] = []): Buffer {
  return message(Request.Parse, name, sql, int32(types.length).subarray(2), ...types.map(int32));
}

/** Without parameters, and with results as text. */
export const bindPortal = (portal: RawText, name: RawText): Buffer =>
  message(Request.Bind, portal, name, Buffer.alloc(6));

export const execute = (portal: RawText): Buffer => message(Request.Execute, portal, int32(0));

export const describeStatement = (name: RawText): Buffer => message(Request.Describe, `S${name}`);

export const describePortal = (portal: RawText): Buffer => message(Request.Describe, `P${portal}`);

export const closeStatement = (name: RawText): Buffer => message(Request.Close, `S${name}`);

export const closePortal = (portal: RawText): Buffer => message(Request.Close, `P${portal}`);
