import { refusal } from '../compiler/index.js';
import { selectValue, type Session } from './session.js';

/** Our parser takes standard_conforming_strings to be on. If it is off, the server reads `escape` another way. */
export function refuseEscape(sql: string, escape: string): void {
  if (!sql.includes(escape)) return;
  const location = Buffer.byteLength(sql.slice(0, sql.indexOf(escape)));
  throw refusal('a backslash while standard_conforming_strings is off', location, 'Turn that setting on.');
}

export async function majorVersion(session: Session): Promise<number> {
  const version = await selectValue(session, `SELECT pg_catalog.current_setting('server_version_num')`);
  return Math.floor(Number(version) / 10_000);
}
