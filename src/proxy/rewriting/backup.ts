/**
 * A backup must hold every row, and a restore must make the same views, whatever the proxy's defaults or
 * the role's settings are. application_name alone is no sign, since users set their own. But pg_dump and the
 * scripts that it writes prepare each of their connections as no other client does.
 */

const is = (setting: string, value: string): string =>
  `pg_catalog.current_setting('${setting}') = '${value}'`;

const EMPTY_PATH = `pg_catalog.current_setting('search_path') IN ('', '""')`;

const DUMP = [
  EMPTY_PATH,
  is('synchronize_seqscans', 'off'),
  is('transaction_read_only', 'on'),
  `NOT ${is('transaction_isolation', 'read committed')}`,
];
const RESTORE = [EMPTY_PATH, is('check_function_bodies', 'off')];
const BY_NAME = [is('application_name', 'pg_dump')];

/** An SQL condition: whether the connection makes or restores a backup. */
export const IS_BACKUP = [DUMP, RESTORE, BY_NAME].map((signs) => signs.join(' AND ')).join(' OR ');
