import { connect, type NetConnectOpts, type Socket } from 'node:net';

/** Shared by all sockets, since each read is copied out of it at once. */
const SCRATCH = Buffer.allocUnsafeSlow(2 ** 16);

/**
 * A socket that only emits 'data', and keeps nothing for `read`. That spares each read the stream's
 * bookkeeping and a buffer of its own, which cost more than all that we do with a small message.
 */
export function dial(options: NetConnectOpts): Socket {
  const callback = (size: number): boolean => {
    const chunk = Buffer.allocUnsafe(size);
    SCRATCH.copy(chunk);
    socket.emit('data', chunk);
    return true;
  };
  const socket: Socket = connect({ ...options, onread: { buffer: SCRATCH, callback } });
  return socket;
}

/** Undefined if the peer leaves first. What follows stays in the socket. */
export function readBytes(socket: Socket, count: number): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    const attempt = (): void => {
      const bytes = socket.read(count) as Buffer | null;
      if (bytes === null && socket.readable) return;
      socket.off('readable', attempt).off('end', attempt).off('close', attempt);
      resolve(bytes?.length === count ? bytes : undefined);
    };
    socket.on('readable', attempt).on('end', attempt).on('close', attempt);
    attempt();
  });
}
