import { isUtf8 } from 'node:buffer';
import { selectValue, type Session } from '../../catalog/session.js';
import { StarchaseError } from '../../errors.js';
import { literal } from '../../sql-text/quote.js';
import { UTF8 } from '../wire/encoding.js';
import { isAscii, ProxyCode, rawBytes, rawText, type RawText } from '../wire/protocol.js';
import type { SessionState } from './session-state.js';

/**
 * Between a client's encoding and our UTF-8. The server converts, since only its own tables are sure
 * to read the client's bytes as it would.
 */
export class Transcoder {
  /** Undefined if the client's bytes can be taken as UTF-8. */
  private readonly encoding: string | undefined;

  constructor(
    private readonly session: Session,
    private readonly state: SessionState,
  ) {
    const { clientEncoding, serverEncoding } = state;
    // With SQL_ASCII on either side, the server converts nothing.
    const actual = clientEncoding === 'SQL_ASCII' ? serverEncoding : clientEncoding;
    this.encoding = actual === UTF8 || serverEncoding === 'SQL_ASCII' ? undefined : actual;
  }

  get isNeeded(): boolean {
    return this.encoding !== undefined;
  }

  /** The switch is local to the transaction, so that an error in between undoes it. */
  async inUtf8<Result>(work: () => Promise<Result>): Promise<Result> {
    const switchTo = (encoding: string): Promise<unknown> =>
      this.session.select(`SELECT pg_catalog.set_config('client_encoding', ${literal(encoding)}, true)`);
    await switchTo(UTF8);
    const result = await work();
    await switchTo(this.state.clientEncoding);
    return result;
  }

  async decode(text: RawText): Promise<string> {
    if (this.encoding === undefined || isAscii(text)) return rawBytes(text).toString();
    const bytes = `pg_catalog.decode('${rawBytes(text).toString('hex')}', 'hex')`;
    return selectValue(this.session, `SELECT pg_catalog.convert_from(${bytes}, ${literal(this.encoding)})`);
  }

  /** `source` is what `sql` was made from. */
  async encode(sql: string, source: RawText): Promise<RawText> {
    if (this.encoding === undefined && !isUtf8(rawBytes(source))) {
      throw new StarchaseError(ProxyCode.badEncoding, 'invalid byte sequence for encoding "UTF8"', {
        hint: 'Set client_encoding to the encoding that the client uses.',
      });
    }
    if (this.encoding === undefined || isAscii(sql)) return rawText(sql);
    const bytes = `pg_catalog.convert_to(${literal(sql)}, ${literal(this.encoding)})`;
    const hex = await selectValue(this.session, `SELECT pg_catalog.encode(${bytes}, 'hex')`);
    return Buffer.from(hex, 'hex').toString('latin1');
  }
}
