import { createSecureContext, type SecureContext, type SecureVersion } from 'node:tls';
import { privateKey, revocationLists, rootCertificates, usualFile } from './certificates.js';
import { badSetting, readNamedFile, reasonOf } from './faults.js';
import type { Parameters } from './keywords.js';
import type { ConnectionRequest } from './parameters.js';

export const ALPN = ['postgresql'];

export interface TlsPolicy {
  readonly mode: string;
  /** Whether a server that offers no TLS will do. */
  readonly isOptional: boolean;
  /** Whether a failed handshake may be followed by plaintext: only if no check was asked for. */
  readonly mayFail: boolean;
  readonly verifies: 'nothing' | 'chain' | 'name';
  /** Whether we verify more than psql would. */
  readonly isStricter: boolean;
  readonly isDirect: boolean;
  readonly sendsName: boolean;
  readonly context: SecureContext;
}

/** Undefined for sslmode=disable. */
export function tlsPolicy(request: ConnectionRequest): TlsPolicy | undefined {
  const { parameters, env } = request;
  const namedRoot = parameters.sslrootcert || undefined;
  const mode = parameters.sslmode ?? (namedRoot === 'system' ? 'verify-full' : 'prefer');
  const isOptional = mode === 'allow' || mode === 'prefer';
  const isDirect = parameters.sslnegotiation === 'direct';
  if (namedRoot === 'system' && mode !== 'verify-full')
    throw badSetting(`sslmode=${mode} is too weak for sslrootcert=system`, 'Use sslmode=verify-full.');
  if (isDirect && (isOptional || mode === 'disable'))
    throw badSetting(`sslmode=${mode} is too weak for sslnegotiation=direct`, 'Use sslmode=verify-full.');
  if (mode === 'disable') return undefined;

  const root = mode === 'no-verify' ? undefined : (namedRoot ?? usualFile('root.crt', env));
  const asLibpq = mode === 'verify-full' ? 'name' : root ? 'chain' : 'nothing';
  const isStricter = asLibpq !== 'name' && verifiesAsNodePostgres(request, root);
  const verifies = isStricter ? 'name' : asLibpq;
  const revokes = Boolean(parameters.sslcrl || parameters.sslcrldir);
  if (verifies === 'nothing' && (mode === 'verify-ca' || revokes)) {
    throw badSetting(
      `${revokes ? 'a revocation list' : 'sslmode=verify-ca'} needs a root certificate to verify with`,
      'Add sslrootcert, or use sslmode=verify-full.',
    );
  }
  const usualList = root && root !== 'system' ? usualFile('root.crl', env) : undefined;
  const trust = { ca: rootCertificates(root, env), crl: revocationLists(parameters, usualList) };
  return {
    ...{ mode, isOptional, verifies, isStricter, isDirect },
    mayFail: isOptional && !isStricter && !namedRoot && !revokes,
    sendsName: parameters.sslsni !== '0',
    context: secureContext(parameters, { ...trust, ...identity(request) }),
  };
}

/**
 * To node-postgres, a mode that is spelled out verifies the chain and the name. Users of the commands and the
 * library rely on that, so only a wish for less gets less: uselibpqcompat, no-verify, or verify-ca with its CA.
 */
function verifiesAsNodePostgres({ parameters, env, caller }: ConnectionRequest, root?: string): boolean {
  const { sslmode, uselibpqcompat } = parameters;
  if (caller === 'proxy' || uselibpqcompat === 'true' || env.NODE_TLS_REJECT_UNAUTHORIZED === '0')
    return false;
  return sslmode === 'verify-ca' ? root === undefined : sslmode !== undefined && sslmode !== 'no-verify';
}

type Files = Partial<Record<'cert' | 'key', string> & Record<'ca' | 'crl', string[]>>;

function identity({ parameters, env, caller }: ConnectionRequest): Files {
  // The proxy's certificate lets in all its clients, so it shows only one that was named.
  const cert = parameters.sslcert || (caller === 'client' ? usualFile('postgresql.crt', env) : undefined);
  if (!cert || parameters.sslcertmode === 'disable') return {};
  // One file may hold both.
  const key = parameters.sslkey || (usualFile('postgresql.key', env) ?? cert);
  return { cert: readNamedFile(cert, 'sslcert'), key: privateKey(key) };
}

function secureContext(parameters: Parameters, files: Files): SecureContext {
  const minVersion = (parameters.ssl_min_protocol_version ?? 'TLSv1.2') as SecureVersion;
  const maxVersion = (parameters.ssl_max_protocol_version ?? 'TLSv1.3') as SecureVersion;
  if (minVersion > maxVersion)
    throw badSetting(`no version of TLS lies from ${minVersion} to ${maxVersion}`, 'Widen the range.');
  try {
    return createSecureContext({ ...files, minVersion, maxVersion, passphrase: parameters.sslpassword });
  } catch (cause) {
    throw badSetting(
      `cannot use sslcert, sslkey or sslcrl: ${reasonOf(cause)}`,
      'Give a PEM certificate and its PEM or DER key, and sslpassword if the key is encrypted.',
      cause,
    );
  }
}
