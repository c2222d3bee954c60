import { createHash, createHmac, pbkdf2Sync } from 'node:crypto';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

/** A client that sends just the bytes it is told to. It shares no code with the proxy. */

type Part = string | Buffer;

export const int16 = (value: number) => Buffer.from([value >> 8, value]);
export const int32 = (value: number) => Buffer.from([value >>> 24, value >> 16, value >> 8, value]);
const join = (parts: Part[]) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(`${part}\0`) : part)));

export const packet = (...parts: Part[]) => join([int32(join(parts).length + 4), ...parts]);
export const message = (type: string, ...parts: Part[]) => join([Buffer.from(type), packet(...parts)]);

export const query = (sql: Part) => message('Q', sql);
export const parse = (name: string, sql: string, types: number[] = []) =>
  message('P', name, sql, int16(types.length), ...types.map(int32));
export function bind(portal: string, name: string, values: Part[] = [], format = 0) {
  const formats = [int16(1), int16(format)];
  const cells = values.flatMap((value) => [int32(Buffer.byteLength(value)), Buffer.from(value)]);
  return message('B', portal, name, ...formats, int16(values.length), ...cells, ...formats);
}
export const describe = (target: string) => message('D', target);
export const close = (target: string) => message('C', target);
export const execute = (portal = '', limit = 0) => message('E', portal, int32(limit));
export const run = (sql: string) => Buffer.concat([parse('', sql), bind('', ''), execute()]);
export const SYNC = message('S');
export const FLUSH = message('H');
export const SSL_REQUEST = packet(int32(80877103));
export const GSS_REQUEST = packet(int32(80877104));
export const cancelRequest = (key: Buffer) => packet(int32(80877102), key);

export interface Reply {
  type: string;
  body: Buffer;
}

export function reportIn({ body }: Reply): Record<string, string> {
  const fields = body.toString().split('\0');
  return Object.fromEntries(fields.filter(Boolean).map((field) => [field[0], field.slice(1)]));
}

export function cellsIn({ body }: Reply) {
  const cells: (Buffer | null)[] = [];
  for (let at = 2; at < body.length; at += 4 + (cells.at(-1)?.length ?? 0)) {
    const size = body.readInt32BE(at);
    cells.push(size < 0 ? null : body.subarray(at + 4, at + 4 + size));
  }
  return cells;
}

/** One word for each reply: `D:1,2` for a row, `E:42601` for an error, `Z:I` for ReadyForQuery. */
export function summary(replies: Reply[]) {
  const detail = (reply: Reply) => {
    if (reply.type === 'D') return `:${cellsIn(reply).join()}`;
    if (reply.type === 'E' || reply.type === 'N') return `:${reportIn(reply).C}`;
    return reply.type === 'Z' ? `:${reply.body}` : '';
  };
  return replies.map((reply) => reply.type + detail(reply)).join(' ');
}

export class WireClient {
  greeting: Reply[] = [];
  private buffer = Buffer.alloc(0);
  private wake = () => {};
  private closed = false;

  constructor(
    public socket: Socket,
    private readonly url: URL,
  ) {
    this.use(socket);
  }

  static async dial(address: string) {
    const url = new URL(address);
    const socket = connect({ host: url.hostname, port: Number(url.port), noDelay: true });
    await once(socket, 'connect');
    onTestFinished(() => void socket.destroy());
    return new WireClient(socket, url);
  }

  static async open(address: string, parameters: Record<string, string> = {}, minor = 0) {
    return (await WireClient.dial(address)).logIn(parameters, minor);
  }

  get key() {
    return this.greeting.find((reply) => reply.type === 'K')!.body;
  }

  use(socket: Socket) {
    this.socket.removeAllListeners('data');
    this.socket = socket.on('error', () => undefined);
    socket.on('data', (chunk: Buffer) => {
      this.buffer = Buffer.concat([this.buffer, chunk]);
      this.wake();
    });
    socket.on('close', () => {
      this.closed = true;
      this.wake();
    });
  }

  async send(...messages: Buffer[]) {
    this.socket.write(Buffer.concat(messages));
  }

  /** Undefined once the connection has closed. */
  async bytes(count: number) {
    while (this.buffer.length < count) {
      if (this.closed) return undefined;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    const bytes = this.buffer.subarray(0, count);
    this.buffer = this.buffer.subarray(count);
    return bytes;
  }

  /** The replies up to the `count`th of the given types, or to the end of the connection. */
  async until(types = 'Z', count = 1) {
    const replies: Reply[] = [];
    while (count > 0) {
      const header = await this.bytes(5);
      const body = header && (await this.bytes(header.readUInt32BE(1) - 4));
      if (!body) break;
      replies.push({ type: String.fromCharCode(header[0]), body });
      if (types.includes(replies.at(-1)!.type)) count--;
    }
    return replies;
  }

  /** Sends the messages at once, and reads a ReadyForQuery for each Query or Sync among them. */
  async exchange(...messages: Buffer[]) {
    await this.send(...messages);
    return this.until('Z', messages.filter((each) => 'QSF'.includes(each.toString('latin1', 0, 1))).length);
  }

  async ask(...messages: Buffer[]) {
    return summary(await this.exchange(...messages));
  }

  async logIn(parameters: Record<string, string> = {}, minor = 0) {
    const all = { user: this.url.username, database: this.url.pathname.slice(1), ...parameters };
    await this.send(packet(int16(3), int16(minor), ...Object.entries(all).flat(), ''));
    const password = decodeURIComponent(this.url.password);
    for (;;) {
      const replies = await this.until('RZ');
      this.greeting.push(...replies);
      const last = replies.at(-1);
      if (last?.type !== 'R') return this;
      const step = last.body.readInt32BE();
      if (step === 3) await this.send(message('p', password));
      if (step === 10) await this.send(message('p', 'SCRAM-SHA-256', int32(12), Buffer.from('n,,n=,r=once')));
      if (step === 11) await this.send(message('p', scramProof(password, last.body.toString('utf8', 4))));
    }
  }
}

function scramProof(password: string, challenge: string) {
  const [nonce, salt, rounds] = challenge.split(',').map((part) => part.slice(2));
  const hmac = (key: Buffer, text: string) => createHmac('sha256', key).update(text).digest();
  const key = hmac(
    pbkdf2Sync(password, Buffer.from(salt, 'base64'), Number(rounds), 32, 'sha256'),
    'Client Key',
  );
  const answer = `c=biws,r=${nonce}`;
  const signature = hmac(createHash('sha256').update(key).digest(), `n=,r=once,${challenge},${answer}`);
  return Buffer.from(
    `${answer},p=${Buffer.from(key.map((byte, i) => byte ^ signature[i])).toString('base64')}`,
  );
}
