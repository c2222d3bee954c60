import { StarchaseError } from '../../errors.js';
import { HEADER_SIZE, ProxyCode, type RawText } from './protocol.js';

export function protocolViolation(message: string): StarchaseError {
  return new StarchaseError(ProxyCode.protocolViolation, message);
}

/** Reads the fields of one message in turn. */
export class Fields {
  constructor(
    private readonly message: Buffer,
    private position = HEADER_SIZE,
  ) {}

  text(): RawText {
    // Most names are empty, and this spares them two calls into native code.
    if (this.message[this.position] === 0) {
      this.position++;
      return '';
    }
    const end = this.message.indexOf(0, this.position);
    if (end < 0) throw protocolViolation('invalid string in message');
    return this.message.toString('latin1', this.advance(end + 1 - this.position), end);
  }

  /** Strings up to an empty one. */
  texts(): RawText[] {
    const texts: RawText[] = [];
    for (let text = this.text(); text !== ''; text = this.text()) texts.push(text);
    return texts;
  }

  bytes(count: number): Buffer {
    return this.message.subarray(this.advance(count), this.position);
  }

  int32(): number {
    return this.message.readInt32BE(this.advance(4));
  }

  oid(): number {
    return this.message.readUInt32BE(this.advance(4));
  }

  /** A count, and then as many items. */
  list<Item>(item: () => Item): Item[] {
    const items: Item[] = [];
    for (let count = this.message.readUInt16BE(this.advance(2)); count > 0; count--) items.push(item());
    return items;
  }

  /** Of a DataRow in text format. */
  cells(): (string | null)[] {
    return this.list(() => {
      const size = this.int32();
      return size < 0 ? null : this.message.toString('utf8', this.advance(size), this.position);
    });
  }

  private advance(count: number): number {
    const start = this.position;
    if (start + count > this.message.length) throw protocolViolation('insufficient data left in message');
    this.position += count;
    return start;
  }
}
