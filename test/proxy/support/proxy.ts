import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { createFolder, spawnCli } from '../../support/cli.js';
import { CONFIG } from './warehouse.js';

export const eventually = <T>(read: () => T | Promise<T>) =>
  expect.poll(read, { timeout: 90_000, interval: 25 });

export type Proxy = Awaited<ReturnType<typeof startProxy>>;

/** `starchase proxy` as a real process, on free ports, in front of the server at `db`. */
export async function startProxy(db: string, flags: string[] = [], config: object = CONFIG) {
  const folder = createFolder({ 'starchase.yaml': JSON.stringify(config) });
  const child = spawnCli(['proxy', '--db', db, '--listen', '0', '--metrics', '0', ...flags], {
    cwd: folder.path,
  });
  const exited = once(child, 'close').then(([code]) => code);
  const lines: string[] = [];
  const { listen, metrics } = await new Promise<any>((resolve, reject) => {
    createInterface(child.stderr).on('line', (line) => {
      lines.push(line);
      if (line.includes('"listening"')) resolve(JSON.parse(line));
    });
    void exited.then(() => reject(new Error(lines.join('\n'))));
  });
  const get = (path: string) => fetch(`http://127.0.0.1:${metrics.port}${path}`);
  const url = new URL(db);
  url.host = `127.0.0.1:${listen.port}`;
  url.search = '';
  return {
    url: url.href,
    port: listen.port as number,
    configPath: join(folder.path, 'starchase.yaml'),
    child,
    exited,
    get,
    log: () => lines.map((line) => JSON.parse(line)),
    async metric(name: string) {
      const text = await (await get('/metrics')).text();
      const line = text.split('\n').find((each) => each.startsWith(`${name} `));
      return Number(line?.slice(name.length));
    },
    async stop() {
      child.kill('SIGKILL');
      await exited;
      folder.remove();
      expect(lines.filter((line) => line.includes('internal error') || !line.startsWith('{'))).toEqual([]);
    },
  };
}
