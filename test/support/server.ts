import { PostgresServer, type ServerOptions } from '../../src/demo/postgres/server.js';

export type { PostgresServer };

/**
 * A server of the caller's own, to restart or to configure; `destroy()` it at the end.
 * TEST_POSTGRES_BINARIES picks another version than the embedded one.
 */
export function startServer(options: ServerOptions = {}): Promise<PostgresServer> {
  return PostgresServer.launch({ binaries: process.env.TEST_POSTGRES_BINARIES || undefined, ...options });
}
