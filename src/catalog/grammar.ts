import type { Node } from '@pgsql/types';
import { mayHaveNewerKeywords, parseStatement, refusal, sketchOf, type Sketch } from '../compiler/index.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { Session } from './session.js';

/** A statement that the server may well read, though our parser cannot. */
export interface Unparsed {
  readonly sketch: Sketch;
  readonly error: StarchaseError;
}

const PARSER_VERSION = 18;

/** Parses a statement by the grammar of this server. Its version is asked for only where it matters. */
export async function parseAsServer(sql: string, session: Session): Promise<{ statement: Node } | Unparsed> {
  const version = mayHaveNewerKeywords(sql) ? await majorVersion(session) : undefined;
  try {
    return { statement: await parseStatement(sql, version) };
  } catch (error) {
    if (!(error instanceof StarchaseError) || sql.includes('\0')) throw error;
    const isOurs =
      error.code !== SqlState.syntax || mayAccept(version ?? (await majorVersion(session)), error);
    const sketch = isOurs ? sketchOf(sql) : undefined;
    if (!sketch) throw error;
    return { sketch, error };
  }
}

/** Our parser takes standard_conforming_strings to be on. If it is off, the server reads `escape` another way. */
export function refuseEscape(sql: string, escape: string): void {
  if (!sql.includes(escape)) return;
  const location = Buffer.byteLength(sql.slice(0, sql.indexOf(escape)));
  throw refusal('a backslash while standard_conforming_strings is off', location, 'Turn that setting on.');
}

/** A newer server has syntax of its own, and Postgres 14 still reads `1from` as two words. */
function mayAccept(version: number, { message }: StarchaseError): boolean {
  return version > PARSER_VERSION || (version < 15 && /^(trailing junk|invalid \w+ integer)/.test(message));
}

async function majorVersion(session: Session): Promise<number> {
  const rows = await session.select(`SELECT pg_catalog.current_setting('server_version_num')`);
  return Math.floor(Number(rows[0]?.[0]) / 10_000);
}
