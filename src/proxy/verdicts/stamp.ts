import type { Session } from '../../catalog/session.js';
import { rawText, type RawText } from '../wire/protocol.js';

export type Selector = Pick<Session, 'select'>;

/** The state of a connection, as far as a rewrite depends on it. */
export interface Stamp {
  /** The role and the search path. Connections to one database with the same scope read names alike. */
  readonly scope: string;
  /**
   * While it stays the same, no transaction has ended on the server, and so no catalog has changed.
   * Undefined where a snapshot cannot show that: on a standby, in a transaction that has written, or in
   * one that keeps its first snapshot.
   */
  readonly moment: string | undefined;
  /** If not, a query in the same transaction cannot see what was committed during a run. */
  readonly isReadCommitted: boolean;
  /** Empty if not set. Nothing has checked what set_config or ALTER ROLE put there. */
  readonly answers: RawText;
  readonly bounds: RawText;
  readonly wantsNotices: boolean;
  readonly clientEncoding: string;
  readonly serverEncoding: string;
}

const settingOf = (name: string): string => `pg_catalog.current_setting('${name}', true)`;

export const STAMP = `SELECT ${[
  'current_user',
  'pg_catalog.current_schemas(true)',
  settingOf('standard_conforming_strings'),
  settingOf('starchase.answers'),
  settingOf('starchase.bounds'),
  settingOf('client_min_messages'),
  'pg_catalog.pg_client_encoding()',
  'pg_catalog.getdatabaseencoding()',
  settingOf('transaction_isolation'),
  'pg_catalog.pg_is_in_recovery()',
  'pg_catalog.pg_current_xact_id_if_assigned()',
  'pg_catalog.pg_current_snapshot()',
  'pg_catalog.pg_postmaster_start_time()',
].join()}`;

export async function readStamp(session: Selector): Promise<Stamp> {
  const [cells = []] = await session.select(STAMP);
  const [
    role,
    path,
    strings,
    answers,
    bounds,
    level,
    client,
    server,
    isolation,
    standby,
    written,
    ...moment
  ] = cells;
  const isReadCommitted = isolation === 'read committed';
  const seesAllCommits = isReadCommitted && standby === 'f' && written === null;
  return {
    scope: [role, path, strings, client].join('\0'),
    moment: seesAllCommits ? moment.join() : undefined,
    isReadCommitted,
    answers: rawText(answers ?? ''),
    bounds: rawText(bounds ?? ''),
    wantsNotices: level !== 'warning' && level !== 'error',
    clientEncoding: client ?? '',
    serverEncoding: server ?? '',
  };
}
