import type { Session } from '../../catalog/session.js';
import { rawText, type RawText } from '../wire/protocol.js';
import { IS_BACKUP } from './backup.js';

/** The settings of a connection on which a rewrite depends. */
export interface SessionState {
  /** The database, the role and the search path. Connections with the same scope resolve names alike. */
  readonly scope: string;
  /** If not, the transaction sees the catalog as of its snapshot, and a rewrite needs the full guard. */
  readonly isReadCommitted: boolean;
  /** Empty if not set. Nothing has checked what set_config or ALTER ROLE put there. */
  readonly answers: RawText;
  readonly bounds: RawText;
  readonly isBackup: boolean;
  readonly wantsNotices: boolean;
  readonly clientEncoding: string;
  readonly serverEncoding: string;
}

const settingOf = (name: string): string => `pg_catalog.current_setting('${name}', true)`;

const QUERY = `SELECT ${[
  'current_user',
  'pg_catalog.current_schemas(true)',
  settingOf('standard_conforming_strings'),
  settingOf('starchase.answers'),
  settingOf('starchase.bounds'),
  settingOf('client_min_messages'),
  'pg_catalog.pg_client_encoding()',
  'pg_catalog.getdatabaseencoding()',
  settingOf('transaction_isolation'),
  IS_BACKUP,
  // It decides whether a date and an instant are joined on a key.
  settingOf('timezone'),
].join()}`;

export async function readSessionState(session: Session, database: RawText): Promise<SessionState> {
  const [cells = []] = await session.select(QUERY);
  const [role, path, strings, answers, bounds, level, client, server, isolation, backup, zone] = cells;
  return {
    scope: [database, role, path, strings, client, zone].join('\0'),
    isReadCommitted: isolation === 'read committed',
    answers: rawText(answers ?? ''),
    bounds: rawText(bounds ?? ''),
    isBackup: backup === 't',
    wantsNotices: level !== 'warning' && level !== 'error',
    clientEncoding: client ?? '',
    serverEncoding: server ?? '',
  };
}
