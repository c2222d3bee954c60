import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The paths of a self-signed certificate for localhost, and not for 127.0.0.1. */
export function certificateIn(folder: string, name: string) {
  const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const args = [
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-days', '2'],
    ...['-subj', `/CN=${name}`, '-addext', 'subjectAltName=DNS:localhost', '-out', cert, '-keyout', key],
  ];
  return {
    cert,
    key,
    flags: ['--tls-cert', cert, '--tls-key', key],
    /** Writes the files, and returns them as a server wants them. */
    create() {
      execFileSync('openssl', args, { stdio: 'ignore' });
      return { 'server.crt': readFileSync(cert, 'utf8'), 'server.key': readFileSync(key, 'utf8') };
    },
  };
}
