import type { Socket } from 'node:net';

/** A socket's errors all end in 'close', which is what we act on. */
export function tame<Kind extends Socket>(socket: Kind): Kind {
  return socket.on('error', () => undefined);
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

/** Resolves on the event. Rejects if the socket fails or closes first. */
export function reaching(socket: Socket, event: string): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.once(event, resolve).once('error', reject);
    socket.once('close', () => reject(new Error('the connection was closed')));
  });
}
