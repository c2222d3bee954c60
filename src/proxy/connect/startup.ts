import type { Socket } from 'node:net';
import { TLSSocket, type SecureContext } from 'node:tls';
import { waitFor, ignoreErrors } from '../../connection/socket.js';
import { ALPN } from '../../connection/tls.js';
import { SqlState, StarchaseError } from '../../errors.js';
import { Fields, protocolViolation } from '../wire/fields.js';
import { StartupCode, type RawText } from '../wire/protocol.js';
import { readBytes } from './sockets.js';

/** A StartupMessage. It goes upstream as it is, so that the server negotiates the protocol's version. */
export interface Startup {
  readonly kind: 'startup';
  readonly packet: Buffer;
  readonly parameters: ReadonlyMap<RawText, RawText>;
  readonly isReplication: boolean;
}

export interface Cancel {
  readonly kind: 'cancel';
  readonly packet: Buffer;
  readonly key: Buffer;
}

/** As in Postgres. */
const MAX_PACKET = 10_000;
const TLS_HANDSHAKE = 0x16;

/** A client's first packets, up to its StartupMessage or CancelRequest. */
export class Handshake {
  constructor(
    /** It is replaced when TLS starts. */
    public socket: Socket,
    private readonly tls: SecureContext | undefined,
  ) {}

  get isEncrypted(): boolean {
    return this.socket instanceof TLSSocket;
  }

  /** Undefined if the client leaves, as a port probe does. */
  async negotiate(): Promise<Startup | Cancel | undefined> {
    const asked = new Set<number>();
    for (;;) {
      const length = await readBytes(this.socket, 4);
      if (!length) return undefined;
      if (length[0] === TLS_HANDSHAKE && asked.size === 0 && !this.isEncrypted) {
        // sslnegotiation=direct, for which Postgres demands ALPN.
        this.socket.unshift(length);
        if (!(await this.startTls()) || !(this.socket as TLSSocket).alpnProtocol) return undefined;
        continue;
      }
      const size = length.readUInt32BE();
      if (size < 8 || size > MAX_PACKET) throw protocolViolation('invalid length of startup packet');
      const body = await readBytes(this.socket, size - 4);
      if (!body) return undefined;
      const code = body.readUInt32BE();
      const packet = Buffer.concat([length, body]);
      if (code === StartupCode.Cancel) return { kind: 'cancel', packet, key: body.subarray(4) };
      if (code !== StartupCode.Ssl && code !== StartupCode.GssEncryption) return readStartup(packet);

      if (asked.has(code) || this.isEncrypted) throw protocolViolation('encryption was already negotiated');
      asked.add(code);
      if (this.socket.readableLength > 0) {
        // Someone between the client and us may have put it there, to have it run as the client's.
        throw protocolViolation('received unencrypted data after the request for encryption');
      }
      const accepts = code === StartupCode.Ssl && this.tls !== undefined;
      this.socket.write(accepts ? 'S' : 'N');
      if (accepts && !(await this.startTls())) return undefined;
    }
  }

  private async startTls(): Promise<boolean> {
    if (!this.tls) return false;
    const options = { isServer: true, secureContext: this.tls, ALPNProtocols: ALPN };
    const secure = ignoreErrors(new TLSSocket(this.socket, options));
    this.socket = secure;
    const giveUp = (): void => void secure.destroy();
    secure.once('end', giveUp);
    try {
      await waitFor(secure, 'secure');
      secure.off('end', giveUp);
      return true;
    } catch {
      giveUp();
      return false;
    }
  }
}

function readStartup(packet: Buffer): Startup {
  const [major, minor] = [packet.readUInt16BE(4), packet.readUInt16BE(6)];
  if (major !== 3) {
    throw new StarchaseError(SqlState.refused, `unsupported frontend protocol ${major}.${minor}`, {
      hint: 'Use a client that speaks version 3.',
    });
  }
  const fields = new Fields(packet, 8);
  const parameters = new Map<RawText, RawText>();
  for (let name = fields.text(); name !== ''; name = fields.text()) parameters.set(name, fields.text());
  const isReplication = /^(database|on|1|t(r(ue?)?)?|y(es?)?)$/i.test(parameters.get('replication') ?? '');
  return { kind: 'startup', packet, parameters, isReplication };
}
