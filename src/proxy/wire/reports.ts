import { StarchaseError } from '../../errors.js';
import { NOTE_ROUTINE } from '../../results/notes.js';
import { encodeMessage } from './encoding.js';
import { Fields } from './fields.js';
import { message } from './messages.js';
import { ProxyCode, rawBytes, Reply, type RawText } from './protocol.js';

/** The fields of an ErrorResponse or a NoticeResponse, by the protocol's letters. */
export type ErrorFields = Partial<Record<string, RawText>>;

export function readReport(response: Buffer): ErrorFields {
  const fields = new Fields(response).texts();
  return Object.fromEntries(fields.map((field) => [field.charAt(0), field.slice(1)]));
}

function writeReport(type: number, report: ErrorFields): Buffer {
  const fields = Object.entries(report).flatMap(([letter, text]) => (text ? [letter + text] : []));
  return message(type, ...fields, '');
}

export const errorResponse = (report: ErrorFields): Buffer => writeReport(Reply.ErrorResponse, report);

/** One of our notes, in the client's encoding. */
export function noticeResponse(note: RawText): Buffer {
  return writeReport(Reply.NoticeResponse, {
    S: 'NOTICE',
    V: 'NOTICE',
    C: '00000',
    M: note,
    R: NOTE_ROUTINE,
  });
}

/** Where a position in the SQL that Postgres got lies in the user's SQL, if anywhere. */
export type Relocate = (position: number) => number | undefined;

export const NOWHERE: Relocate = () => undefined;

export function relocated(report: ErrorFields, relocate: Relocate): ErrorFields {
  return report.P === undefined ? report : { ...report, P: relocate(Number(report.P))?.toString() };
}

export function relocatedResponse(response: Buffer, relocate: Relocate): Buffer {
  return writeReport(response.readUInt8(0), relocated(readReport(response), relocate));
}

export function reportOf(error: unknown, severity: 'ERROR' | 'FATAL', encoding: string): ErrorFields {
  const { code, message, hint, position } =
    error instanceof StarchaseError
      ? error
      : new StarchaseError(ProxyCode.internal, 'internal error in starchase', {
          hint: 'The log of the proxy has the cause. Please report it.',
        });
  return {
    S: severity,
    V: severity,
    C: code,
    M: encodeMessage(message, encoding),
    H: hint && encodeMessage(hint, encoding),
    P: position?.toString(),
  };
}

/** An ErrorResponse to a request of our own, in the shape that a `Session` rejects with. */
export class PostgresError extends Error {
  readonly code: string | undefined;
  readonly severity: string | undefined;
  readonly position: string | undefined;
  readonly hint: string | undefined;

  constructor(
    readonly report: ErrorFields,
    /** Whether the request held the user's SQL as it is, so that the position means something to them. */
    readonly inUsersSql: boolean,
  ) {
    super(rawBytes(report.M ?? '').toString());
    this.code = report.C;
    this.severity = report.V;
    this.position = report.P;
    this.hint = report.H && rawBytes(report.H).toString();
  }
}
