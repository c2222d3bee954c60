import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { connectUpstream, parseUpstream } from '../../src/proxy/connect/upstream.js';

// Postgres never answers so, and a party in the middle might.
test.each([
  ['Sinjected', /unencrypted data/],
  ['Ninjected', /unencrypted data/],
  ['E', /did not answer/],
])('a server that answers the request for TLS with %s is not used', async (answer, reason) => {
  const server = createServer((socket) =>
    socket.on('error', () => undefined).once('data', () => socket.end(answer)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const upstream = parseUpstream(`postgres://127.0.0.1:${(server.address() as AddressInfo).port}`, {});
  await expect(connectUpstream(upstream, new AbortController().signal)).rejects.toThrow(reason);
});
