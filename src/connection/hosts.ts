import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { badSetting } from './faults.js';
import type { Parameters } from './keywords.js';

export interface Host {
  /** A name, an address, or the directory of a Unix socket. */
  readonly host: string;
  /** To dial in its place. The certificate and the password file still go by `host`. */
  readonly address?: string | undefined;
  readonly port: number;
}

/** Where libpq looks when no host is named, on Linux distributions and elsewhere. */
export const SOCKET_FOLDERS = ['/var/run/postgresql', '/tmp'];

/** The path of its Unix socket, if it is one. A name that starts with @ is in Linux's abstract namespace. */
export function socketPath({ host, address, port }: Host): string | undefined {
  return !address && /^[/@]/.test(host) ? `${host.replace(/^@/, '\0')}/.s.PGSQL.${port}` : undefined;
}

export function hostsOf({ host, hostaddr, port }: Parameters): [Host, ...Host[]] {
  const [names = [], addresses = [], ports = []] = [host, hostaddr, port].map((list) =>
    list ? list.split(',') : [],
  );
  const count = addresses.length || names.length || 1;
  if ((names.length > 0 && names.length !== count) || (ports.length > 1 && ports.length !== count)) {
    throw badSetting(
      'the lists of hosts, addresses and ports differ in length',
      'Give each host its own hostaddr and port, or give one port for all.',
    );
  }
  const at = (index: number): Host => {
    const address = addresses[index] || undefined;
    if (address && !isIP(address))
      throw badSetting(`invalid hostaddr "${address}"`, 'Give a numeric address. A name goes in host.');
    const number = ports[ports.length > 1 ? index : 0]?.trim() || '5432';
    if (!/^\d+$/.test(number) || Number(number) < 1 || Number(number) > 65_535)
      throw badSetting('the port of the database is not valid', 'Give a number from 1 to 65535.');
    return { host: names[index] || address || 'localhost', address, port: Number(number) };
  };
  return [at(0), ...Array.from({ length: count - 1 }, (_, index) => at(index + 1))];
}

/** The socket that psql would use when no host is named, if a server has made one. */
export function usualSocket(port: number): Host | undefined {
  return SOCKET_FOLDERS.map((host) => ({ host, port })).find((host) => existsSync(socketPath(host) ?? ''));
}

export const placeOf = ({ host, port }: Host): string => `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
