import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { reasonOf } from '../../connection/faults.js';
import { LoginGuard, type LoginPolicy, type AuthMethod } from '../../connection/login.js';
import { StarchaseError } from '../../errors.js';
import { Fields } from '../wire/fields.js';
import { int32, message } from '../wire/messages.js';
import { ProxyCode, Reply } from '../wire/protocol.js';

const OK = 0;
const SASL = 10;
const SASL_FINAL = 12;
const METHODS: Readonly<Record<number, AuthMethod>> = { 3: 'password', 5: 'md5', 7: 'gss', 9: 'sspi' };

/**
 * The client authenticates to the server itself, and we hold no secret. Only SCRAM's channel binding needs
 * care: it exists to detect a party in the middle, which we are, unless we show the server's certificate.
 */
export class Authentication {
  private readonly guard: LoginGuard;
  private bindingWouldFail = false;
  private awaitsMechanism = false;

  constructor(
    private readonly client: Socket,
    private readonly upstream: Socket,
    policy: LoginPolicy,
  ) {
    this.guard = new LoginGuard(policy);
  }

  /** Takes an Authentication message, and returns the one for the client. */
  challenge(reply: Buffer): Buffer {
    const { client, upstream } = this;
    const fields = new Fields(reply);
    const code = fields.int32();
    const method = METHODS[code];
    if (method) this.enforce(() => this.guard.asked(method));
    else if (code === SASL_FINAL) this.guard.proved();
    else if (code === OK) this.enforce(() => this.guard.admitted());
    if (code !== SASL) return reply;
    this.awaitsMechanism = true;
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
    if (!this.awaitsMechanism) return;
    this.awaitsMechanism = false;
    const fields = new Fields(request);
    const mechanism = fields.text();
    const isBound = mechanism.endsWith('-PLUS');
    this.enforce(() => this.guard.asked(mechanism === 'OAUTHBEARER' ? 'oauth' : 'scram-sha-256', isBound));
    if (!this.bindingWouldFail) return;
    // The SASLInitialResponse starts with n if the client does not want to bind.
    if (fields.int32() < 1 || fields.bytes(1).toString() === 'n') return;
    throw new StarchaseError(
      ProxyCode.authorization,
      "SCRAM channel binding cannot work, since the starchase proxy's certificate is not the server's",
      { hint: "Connect with channel_binding=disable, or give the proxy the server's certificate and key." },
    );
  }

  /** require_auth and channel_binding in --db hold for the login of every client. */
  private enforce(step: () => void): void {
    try {
      step();
    } catch (cause) {
      throw new StarchaseError(
        ProxyCode.authorization,
        `the starchase proxy may not use the database: ${reasonOf(cause)}`,
        {
          hint: "Check the proxy's --db. To bind, the proxy needs the server's certificate and key, and the client TLS.",
          cause,
        },
      );
    }
  }
}
