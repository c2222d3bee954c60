/** The files that libpq reads without being told. */
import { existsSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { badSetting, readNamedFile } from './faults.js';
import { isKeyword, type Parameters } from './keywords.js';

const IS_WINDOWS = process.platform === 'win32';
/** libpq's is fixed when it is built. These are Debian's, Red Hat's and the source's. */
const SYSTEM_FOLDERS = ['/etc/postgresql-common', '/etc/sysconfig/pgsql', '/usr/local/pgsql/etc'];

/** A file of the user's own: under their home folder, or in %APPDATA%\postgresql. */
export function userFile(env: NodeJS.ProcessEnv, unixPath: string, windowsName = unixPath): string {
  return IS_WINDOWS
    ? join(env.APPDATA ?? '', 'postgresql', windowsName)
    : join(env.HOME || homedir(), unixPath);
}

/** From the user's service file, or else the system's. */
export function serviceParameters(service: string, env: NodeJS.ProcessEnv): Parameters {
  const folders = env.PGSYSCONFDIR ? [env.PGSYSCONFDIR] : SYSTEM_FOLDERS;
  const paths = [
    env.PGSERVICEFILE || userFile(env, '.pg_service.conf'),
    ...folders.map((folder) => join(folder, 'pg_service.conf')),
  ];
  for (const path of paths.filter((path) => path === env.PGSERVICEFILE || existsSync(path))) {
    const found = sectionOf(path, service);
    if (found) return found;
  }
  throw badSetting(
    `there is no connection service "${service}"`,
    `Add [${service}] to ${paths[0]}, or check service and PGSERVICE.`,
  );
}

function sectionOf(path: string, service: string): Parameters | undefined {
  const lines = readNamedFile(path, 'the service file')
    .split('\n')
    .map((line) => line.trim());
  const start = lines.findIndex((line) => line.startsWith(`[${service}]`));
  if (start < 0) return undefined;
  const parameters: Parameters = {};
  for (const [index, line] of lines.entries()) {
    if (index <= start || line === '' || line.startsWith('#')) continue;
    if (line.startsWith('[')) break;
    const [name = '', value] = line.split(/=(.*)/s);
    if (value === undefined || !isKeyword(name) || name === 'service') {
      throw badSetting(
        `${path}, line ${index + 1}: not a connection parameter`,
        'Write name=value, without spaces. A service cannot name another, or an LDAP URL.',
      );
    }
    parameters[name] ??= value;
  }
  return parameters;
}

const FIELD = String.raw`((?:[^:\\]|\\.?)*)`;
const PASSWORD_LINE = new RegExp(`^${Array(5).fill(FIELD).join(':')}`);

/** From the first line of host:port:database:user:password whose fields are each one of the `wanted` values. */
export function passwordFromFile(
  path: string,
  wanted: readonly (readonly string[])[],
  warn: (message: string) => void,
): string | undefined {
  if (!existsSync(path)) return undefined;
  const stats = statSync(path);
  if (!stats.isFile() || (!IS_WINDOWS && stats.mode & 0o077)) {
    warn(`${path} is not used: it must be a plain file that only its owner can read (chmod 600)`);
    return undefined;
  }
  const unescaped = (field: string): string => field.replace(/\\(.)/g, '$1');
  for (const line of readNamedFile(path, 'the password file').split(/\r?\n/)) {
    const fields = line.startsWith('#') ? undefined : PASSWORD_LINE.exec(line)?.slice(1);
    const password = fields?.pop();
    if (fields?.every((field, index) => field === '*' || wanted[index]?.includes(unescaped(field))))
      return unescaped(password ?? '');
  }
  return undefined;
}
