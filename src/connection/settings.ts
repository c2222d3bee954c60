import { badSetting } from './faults.js';
import { hostsOf, shuffled, socketPath, type Host } from './hosts.js';
import type { Parameters } from './keywords.js';
import { loginPolicy, type LoginPolicy } from './login.js';
import { gatherParameters, type Caller } from './parameters.js';
import { tlsPolicy, type TlsPolicy } from './tls.js';

/** All that it takes to connect, checked, and with the certificates read. */
export interface Settings {
  readonly parameters: Parameters;
  readonly env: NodeJS.ProcessEnv;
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
  const tls = hosts.every(socketPath) ? undefined : tlsPolicy(parameters, env, caller);
  return { parameters, env, hosts, tls, login: loginPolicy(parameters) };
}

export function hostsInOrder({ hosts, parameters }: Settings): readonly Host[] {
  return parameters.load_balance_hosts === 'random' ? shuffled(hosts) : hosts;
}
