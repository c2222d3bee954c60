// Copies bytes between its clients and the server on a local port: what the extra hop costs in plain Node.
import { connect, createServer } from 'node:net';
import process from 'node:process';

const server = createServer({ noDelay: true }, (client) => {
  const upstream = connect({ host: '127.0.0.1', port: Number(process.argv[2]), noDelay: true });
  client.pipe(upstream).pipe(client);
  for (const socket of [client, upstream]) socket.on('error', () => undefined);
}).listen(0, '127.0.0.1', () => process.stderr.write(`${JSON.stringify({ listen: server.address() })}\n`));
