import { buildCli } from './build.js';
import { startServer } from './server.js';

const settings = { max_connections: 700, fsync: 'off', synchronous_commit: 'off', full_page_writes: 'off' };

export default async function setup() {
  // .ci/package names the command line of an installed package.
  const installed = process.env.TEST_CLI_MAIN;
  const [cli, server] = await Promise.all([
    installed ? { main: installed, remove: () => undefined } : buildCli(),
    sharedServer(),
  ]);
  process.env.TEST_CLI_MAIN = cli.main;
  process.env.TEST_DATABASE_URL = server.url;
  return async () => {
    cli.remove();
    await server.destroy();
  };
}

function sharedServer() {
  const { TEST_DATABASE_URL: url, TEST_POSTGRES_IMAGE: image } = process.env;
  if (url) return { url, destroy: () => undefined };
  return image ? startContainer(image) : startServer({ settings });
}

async function startContainer(image: string) {
  const { PostgreSqlContainer } = await import('@testcontainers/postgresql');
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const container = await new PostgreSqlContainer(image).withCommand(['postgres', ...flags]).start();
  return { url: container.getConnectionUri(), destroy: async () => void (await container.stop()) };
}
