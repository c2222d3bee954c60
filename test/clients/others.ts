import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { connect } from '../proxy/support/setup.js';
import { startServer } from '../support/server.js';

/** Debian's packages are installed for this one, whichever comes first on the PATH. */
const PYTHON = process.env.TEST_PYTHON ?? '/usr/bin/python3';

export const askPython = (script: string) => async (url: string) => {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return JSON.parse((await promisify(execFile)(PYTHON, [path, url])).stdout);
};

/** From a server of our own, since the shared one may run where it cannot reach this machine's loopback. */
export async function askForeignTables(url: string) {
  const server = await startServer();
  onTestFinished(() => server.destroy());
  const client = await connect(server.url);
  const { hostname, port, pathname, username, password } = new URL(url);
  await client.query(`
    CREATE EXTENSION postgres_fdw;
    CREATE SERVER warehouse FOREIGN DATA WRAPPER postgres_fdw
      OPTIONS (host '${hostname}', port '${port}', dbname '${pathname.slice(1)}', fetch_size '30');
    CREATE USER MAPPING FOR postgres SERVER warehouse OPTIONS (user '${username}', password '${password}');
    IMPORT FOREIGN SCHEMA public FROM SERVER warehouse INTO public`);
  const joined = 'invoice JOIN customer ON customer.id = customer_id';
  return {
    count: await client.rows('SELECT count(*) FROM invoice WHERE total > $1', [30]),
    sums: await client.rows(`SELECT country, sum(total) FROM ${joined} GROUP BY 1 ORDER BY 1`),
    page: await client.rows('SELECT * FROM invoice ORDER BY total DESC, id LIMIT 25 OFFSET 25'),
    row: await client.rows(`SELECT invoice.*, name FROM ${joined} WHERE invoice.id = 42`),
    all: await client.rows('SELECT to_json(invoice) FROM invoice ORDER BY id'),
  };
}
