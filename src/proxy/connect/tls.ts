import { createSecureContext, type SecureContext } from 'node:tls';
import { badSetting, readNamedFile, reasonOf } from '../../connection/faults.js';

/** What clients that ask for TLS are served with. */
export function loadListenerTls(certificatePath: string, keyPath: string): SecureContext {
  const [cert, key] = [readNamedFile(certificatePath, 'the certificate'), readNamedFile(keyPath, 'the key')];
  try {
    return createSecureContext({ cert, key });
  } catch (cause) {
    const message = `cannot use the certificate and key: ${reasonOf(cause)}`;
    throw badSetting(message, 'Give a PEM certificate and its unencrypted key.', cause);
  }
}
