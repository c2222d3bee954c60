import type { Node, SelectStmt } from '@pgsql/types';
import { SqlState, StarchaseError } from '../../errors.js';
import type { QualifiedName } from '../../schema/schema.js';
import { definesView, queryIn } from './envelope.js';
import { mayHaveNewerKeywords } from './keywords.js';
import { parseStatement } from './parse.js';
import { queryLike, sketchOf } from './sketch.js';

export interface Parsed {
  readonly statement: Node;
  /** The query that the statement is or carries. */
  readonly query: SelectStmt | undefined;
  /** It defines a view or a materialized view. */
  readonly isView: boolean;
}

/** A statement that the server may well read, though our parser cannot. */
export interface Unparsed {
  readonly error: StarchaseError;
  /** A stand-in that reads all that the statement may, of the tables that exist. It must never be bound. */
  readonly standIn: (exists?: (name: QualifiedName) => boolean) => SelectStmt;
}

const PARSER_VERSION = 18;

/** Parses a statement by the grammar of a server. Its major version is asked for only where it matters. */
export async function parseAsServer(
  sql: string,
  versionOf: () => Promise<number>,
): Promise<Parsed | Unparsed> {
  const version = mayHaveNewerKeywords(sql) ? await versionOf() : undefined;
  try {
    const statement = await parseStatement(sql, version);
    return { statement, query: queryIn(statement), isView: definesView(statement) };
  } catch (error) {
    if (!(error instanceof StarchaseError) || sql.includes('\0')) throw error;
    const isOurs = error.code !== SqlState.syntax || mayAccept(version ?? (await versionOf()), error);
    const sketch = isOurs ? sketchOf(sql) : undefined;
    if (!sketch) throw error;
    return { error, standIn: (exists = () => true) => queryLike(sketch, exists) };
  }
}

/** A newer server has syntax of its own, and Postgres 14 still reads `1from` as two words. */
function mayAccept(version: number, { message }: StarchaseError): boolean {
  return version > PARSER_VERSION || (version < 15 && /^(trailing junk|invalid \w+ integer)/.test(message));
}
