import { startServer } from './server.js';

const settings = { max_connections: 700, fsync: 'off', synchronous_commit: 'off', full_page_writes: 'off' };

/** Starts the server that all test files share, unless TEST_DATABASE_URL names one. */
export default async function setup() {
  if (process.env.TEST_DATABASE_URL) return undefined;
  const image = process.env.TEST_POSTGRES_IMAGE;
  const server = image ? await startContainer(image) : await startServer({ settings });
  process.env.TEST_DATABASE_URL = server.url;
  return () => server.destroy();
}

async function startContainer(image: string) {
  const { PostgreSqlContainer } = await import('@testcontainers/postgresql');
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const container = await new PostgreSqlContainer(image).withCommand(['postgres', ...flags]).start();
  return { url: container.getConnectionUri(), destroy: async () => void (await container.stop()) };
}
