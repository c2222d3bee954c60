import type { Logger } from 'pino';
import { isOutdated, outdated } from '../../catalog/premises.js';
import { refusedAtRunTime } from '../../rewriter/failure.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { encodeMessage, UTF8 } from '../wire/encoding.js';
import { rawBytes } from '../wire/protocol.js';
import { PostgresError, reportOf, type ErrorFields } from '../wire/reports.js';

/** Postgres's own error for a prepared statement whose columns have changed. */
export class ResultTypeChanged extends StarchaseError {
  constructor() {
    super(SqlState.refused, 'cached plan must not change result type', {
      hint: 'The statement was prepared with other starchase settings or keys. Prepare it again.',
    });
  }
}

/** What a client is told of an inspection that threw. `failure` is the server's error, if it had one. */
export function failureReport(
  error: unknown,
  failure: PostgresError | undefined,
  encoding: string,
  log: Logger,
): ErrorFields {
  if (!(error instanceof StarchaseError || error instanceof PostgresError)) {
    log.error({ stack: framesOf(error) }, 'internal error');
  }
  const ours = reportOf(error, 'ERROR', encoding);
  if (failure && (!(error instanceof StarchaseError) || error.code === failure.code)) {
    const theirs = forClient(failure.report, encoding);
    if (failure.inUsersSql) return theirs;
    // The rewriter has moved the position into the user's SQL, if it lies there.
    if (error instanceof StarchaseError) return { ...theirs, M: ours.M, H: theirs.H ?? ours.H, P: ours.P };
    return { ...theirs, P: undefined };
  }
  // Only the code: a message may quote a constant.
  log.info({ code: ours.C }, 'statement refused');
  // Drivers know it by the routine's name, and prepare again.
  return error instanceof ResultTypeChanged ? { ...ours, R: 'RevalidateCachedQuery' } : ours;
}

/** A rewrite's guard can only fail as a bad cast. Clients should get the error that tells them to try again. */
export function withGuardMessage(report: ErrorFields): ErrorFields {
  const ours = isOutdated(report.C, report.M ?? '') ? outdated() : refusedAtRunTime(report.C, report.M ?? '');
  return ours ? reportOf(ours, 'ERROR', UTF8) : report;
}

/** Lookups for a client with another encoding run in UTF-8, and so do their errors. */
function forClient(report: ErrorFields, encoding: string): ErrorFields {
  if (encoding === UTF8) return report;
  const convert = (text = ''): string => {
    const decoded = rawBytes(text).toString();
    return decoded.includes('\ufffd') ? text : encodeMessage(decoded, encoding);
  };
  return Object.fromEntries(Object.entries(report).map(([letter, text]) => [letter, convert(text)]));
}

/** Where an error was thrown, without its message, which may hold a client's data. */
export function framesOf(error: unknown): string[] {
  if (!(error instanceof Error)) return [];
  const frames = error.stack?.split('\n').filter((line) => /^ {4}at /.test(line)) ?? [];
  return [error.name, ...frames.map((frame) => frame.trim())];
}
