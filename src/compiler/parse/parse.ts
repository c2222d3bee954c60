import type { Node } from '@pgsql/types';
import { hasSqlDetails, parse } from 'libpg-query';
import { SqlState, StarchaseError } from '../../errors.js';
import { checkExtent, LIMITS, tooDeep } from './limits.js';

/** Parses one statement with Postgres's own grammar. It also readies the parser for synchronous use. */
export async function parseStatement(sql: string): Promise<Node> {
  if (Buffer.byteLength(sql) > LIMITS.bytes) {
    throw new StarchaseError(
      SqlState.tooLarge,
      `the statement is larger than ${LIMITS.bytes / 2 ** 20} MiB`,
      {
        hint: 'Pass long lists as an array parameter, as in = ANY($1).',
      },
    );
  }
  if (sql.includes('\0')) {
    throw new StarchaseError(SqlState.syntax, 'the statement holds a NUL character', {
      position: [...sql.slice(0, sql.indexOf('\0'))].length + 1,
      hint: 'Check the encoding of the text.',
    });
  }
  const { stmts = [] } = await parse(sql).catch((error: unknown) => {
    throw explained(error);
  });
  const [statement, ...others] = stmts;
  if (!statement?.stmt || others.length > 0) {
    throw new StarchaseError(SqlState.syntax, 'expected exactly one statement', {
      hint: 'Send the statements one at a time.',
    });
  }
  checkExtent(statement.stmt);
  return statement.stmt;
}

function explained(error: unknown): unknown {
  if (error instanceof RangeError) return tooDeep();
  if (!hasSqlDetails(error)) return error;
  if (/^memory exhausted|stack depth/.test(error.message)) return tooDeep();
  return new StarchaseError(SqlState.syntax, error.message, {
    position: (error.sqlDetails?.cursorPosition ?? 0) + 1,
    hint: 'Check the SQL at this position.',
  });
}
