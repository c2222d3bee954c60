import type { Node } from '@pgsql/types';
import { hasSqlDetails, parse, parseSync } from 'libpg-query';
import { SqlState, StarchaseError } from '../../errors.js';
import { maskNewerKeywords } from './keywords.js';
import { checkExtent, checkText, tooDeep } from './limits.js';

const versions = new WeakMap<Node, number | undefined>();

/**
 * Parses one statement with Postgres's own grammar, or as a server of an older major `version` reads it. It also
 * readies the parser for synchronous use.
 */
export async function parseStatement(sql: string, version?: number): Promise<Node> {
  checkText(sql);
  if (sql.includes('\0')) {
    throw new StarchaseError(SqlState.syntax, 'the statement holds a NUL character', {
      position: [...sql.slice(0, sql.indexOf('\0'))].length + 1,
      hint: 'Check the encoding of the text.',
    });
  }
  const masked = maskNewerKeywords(sql, version);
  const { stmts = [] } = await parse(masked.sql).catch((error: unknown) => {
    throw explained(error);
  });
  const [statement, ...others] = stmts;
  if (!statement?.stmt || others.length > 0) {
    throw new StarchaseError(SqlState.syntax, 'expected exactly one statement', {
      hint: 'Send the statements one at a time.',
    });
  }
  checkExtent(statement.stmt);
  const tree = masked.unmask(statement.stmt);
  versions.set(tree, version);
  return tree;
}

/** Parses a part of a statement's text, by the grammar that the whole was parsed with. */
export function parsePartOf(statement: Node, sql: string): Node | undefined {
  const masked = maskNewerKeywords(sql, versions.get(statement));
  const part = parseSync(masked.sql).stmts?.[0]?.stmt;
  return part && masked.unmask(part);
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
