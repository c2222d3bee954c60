import { badSetting } from './faults.js';
import { hostsOf, socketPath, type Host } from './hosts.js';
import { loginPolicy, type LoginPolicy } from './login.js';
import { gatherParameters, type Caller, type ConnectionRequest } from './parameters.js';
import { tlsPolicy, type TlsPolicy } from './tls.js';

/** All that it takes to connect, checked, and with the certificates read. */
export interface Settings extends ConnectionRequest {
  readonly hosts: readonly [Host, ...Host[]];
  /** Undefined if no host is reached over TLS. */
  readonly tls: TlsPolicy | undefined;
  readonly login: LoginPolicy;
}

/** Reads a connection string as libpq does, with the service files and the PG* variables for what it leaves out. */
export function readSettings(
  text: string | undefined,
  caller: Caller = 'client',
  env: NodeJS.ProcessEnv = process.env,
): Settings {
  const parameters = gatherParameters(text ?? '', env, caller);
  const hosts = hostsOf(parameters);
  if (parameters.requirepeer && hosts.some(socketPath)) {
    throw badSetting(
      'starchase does not support requirepeer',
      "Node cannot tell who owns a socket's other end. Connect with sslmode=verify-full over TCP.",
    );
  }
  const tls = hosts.every(socketPath) ? undefined : tlsPolicy({ parameters, env, caller });
  return { parameters, env, caller, hosts, tls, login: loginPolicy(parameters) };
}

export function hostsInOrder({ hosts, parameters }: Settings): readonly Host[] {
  if (parameters.load_balance_hosts !== 'random') return hosts;
  const drawn = hosts.map((host) => ({ host, rank: Math.random() }));
  return drawn.sort((a, b) => a.rank - b.rank).map(({ host }) => host);
}
