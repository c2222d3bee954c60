import { protocolViolation } from './fields.js';
import { HEADER_SIZE } from './protocol.js';

/** Postgres allocates no more for one message. */
const MAX_LENGTH = 2 ** 30;

const EMPTY: Buffer = Buffer.alloc(0);

/**
 * One direction of a connection, as a series of messages. Each is passed or dropped once its header is
 * there, and its body then streams: only a message that someone peeks at is ever held whole. Neighbours
 * that are passed leave as one slice of the chunk they came in.
 */
export class Pipe {
  /** Of the message that `next` found. */
  type = 0;
  /** In bytes, header included. */
  size = 0;

  private buffer = EMPTY;
  private position = 0;
  private passedFrom = 0;
  private arrived: Buffer[] = [];
  private arrivedBytes = 0;
  /** Bytes still to come of a message that is already passed or dropped. */
  private streaming = 0;
  private passing = false;
  private output: Buffer[] = [];
  private deferred: Buffer[] = [];

  push(chunk: Buffer): void {
    if (this.held > 0) {
      this.arrived.push(chunk);
      this.arrivedBytes += chunk.length;
    } else this.startOn(chunk);
  }

  /** Bytes that were pushed, and neither passed nor dropped yet. */
  get held(): number {
    return this.buffer.length - this.position + this.arrivedBytes;
  }

  get betweenMessages(): boolean {
    return this.streaming === 0;
  }

  /** Whether another message has begun. It stays the same one until `pass` or `drop`. */
  next(): boolean {
    if (this.streaming > 0) this.stream();
    if (this.streaming > 0 || !this.has(HEADER_SIZE)) return false;
    const length = this.buffer.readUInt32BE(this.position + 1);
    if (length < 4 || length > MAX_LENGTH) throw protocolViolation('invalid message length');
    this.type = this.buffer[this.position] ?? 0;
    this.size = length + 1;
    return true;
  }

  /** The bytes from the start of the message on, once that many have arrived. */
  peek(count = this.size): Buffer | undefined {
    if (!this.has(count)) return undefined;
    return count === this.buffer.length
      ? this.buffer
      : this.buffer.subarray(this.position, this.position + count);
  }

  pass(): void {
    this.passing = true;
    this.streaming = this.size;
    this.stream();
  }

  drop(): void {
    this.cut();
    this.passing = false;
    this.streaming = this.size;
    this.stream();
  }

  /** Adds whole messages of our own to the output, never inside another. */
  insert(messages: Buffer): void {
    if (this.streaming > 0 && this.passing) {
      this.deferred.push(messages);
    } else {
      this.cut();
      this.output.push(messages);
    }
  }

  /** All that was passed or inserted since the last call. */
  takeOutput(): Buffer | undefined {
    if (this.output.length === 0) return this.takePassed();
    this.cut();
    return this.output.length > 1 ? Buffer.concat(this.output.splice(0)) : this.output.pop();
  }

  private stream(): void {
    while (this.streaming > 0 && this.has(1)) {
      const count = Math.min(this.streaming, this.buffer.length - this.position);
      this.position += count;
      this.streaming -= count;
      if (!this.passing) this.passedFrom = this.position;
    }
    if (this.streaming === 0 && this.deferred.length > 0) this.insert(Buffer.concat(this.deferred.splice(0)));
  }

  /** Makes `count` bytes contiguous. It joins chunks only once all are there, so that it copies once. */
  private has(count: number): boolean {
    const left = this.buffer.length - this.position;
    if (left >= count) return true;
    if (left + this.arrivedBytes < count) return false;
    this.startOn(Buffer.concat([this.buffer.subarray(this.position), ...this.arrived.splice(0)]));
    return true;
  }

  private startOn(buffer: Buffer): void {
    this.cut();
    this.buffer = buffer;
    this.position = this.passedFrom = this.arrivedBytes = 0;
  }

  private cut(): void {
    const passed = this.takePassed();
    if (passed) this.output.push(passed);
  }

  private takePassed(): Buffer | undefined {
    const { buffer, passedFrom, position } = this;
    if (passedFrom === position) return undefined;
    this.passedFrom = position;
    return passedFrom === 0 && position === buffer.length ? buffer : buffer.subarray(passedFrom, position);
  }
}
