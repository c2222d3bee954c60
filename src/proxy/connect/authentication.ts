import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { StarchaseError } from '../../errors.js';
import { Fields } from '../wire/fields.js';
import { int32, message } from '../wire/messages.js';
import { ProxyState, Reply } from '../wire/protocol.js';

const SASL = 10;

/**
 * The client authenticates to the server itself, and we hold no secret. Only SCRAM's channel binding needs
 * care: it exists to detect a party in the middle, which we are, unless we show the server's certificate.
 */
export class Authentication {
  private bindingWouldFail = false;

  constructor(
    private readonly client: Socket,
    private readonly upstream: Socket,
  ) {}

  /** Takes an Authentication message, and returns the one for the client. */
  challenge(reply: Buffer): Buffer {
    const { client, upstream } = this;
    const fields = new Fields(reply);
    if (fields.int32() !== SASL) return reply;
    const mechanisms = fields.texts();
    const unbound = mechanisms.filter((name) => !name.endsWith('-PLUS'));
    // libpq takes an offer to bind, on a connection without TLS, for an attack.
    if (!(client instanceof TLSSocket)) return message(Reply.Authentication, int32(SASL), ...unbound, '');
    if (upstream instanceof TLSSocket && unbound.length < mechanisms.length) {
      const ours = client.getX509Certificate()?.fingerprint256;
      this.bindingWouldFail = ours !== upstream.getPeerCertificate().fingerprint256;
    }
    return reply;
  }

  /** Throws if the client's answer is bound to fail, which the server would blame on the password. */
  check(request: Buffer): void {
    if (!this.bindingWouldFail) return;
    this.bindingWouldFail = false;
    const fields = new Fields(request);
    fields.text();
    // The SASLInitialResponse starts with n if the client does not want to bind.
    if (fields.int32() < 1 || fields.bytes(1).toString() === 'n') return;
    throw new StarchaseError(
      ProxyState.authorization,
      "SCRAM channel binding cannot work, since the starchase proxy's certificate is not the server's",
      { hint: "Connect with channel_binding=disable, or give the proxy the server's certificate and key." },
    );
  }
}
