import { loadConfig } from '../config/load.js';
import { DEMO_CONFIG, DEMO_QUERY } from '../demo/warehouse.js';
import { parseUpstream } from '../proxy/connect/upstream.js';
import { DEFAULT_OPTIONS, type Address } from '../proxy/context.js';
import { runService } from '../proxy/service.js';

/** Keeps the demo warehouse at `db` behind the proxy, until Ctrl-C. */
export function serveDemo(db: string, listen: Address = DEFAULT_OPTIONS.listen): Promise<void> {
  return runService({
    ...DEFAULT_OPTIONS,
    listen,
    upstream: parseUpstream(db),
    metrics: undefined,
    drainTimeoutMs: 0,
    logLevel: 'error',
    load: async () => ({ config: await loadConfig(DEMO_CONFIG) }),
    onListening({ host, port }) {
      const url = Object.assign(new URL(db), {
        search: '',
        port,
        hostname: host.includes(':') ? `[${host}]` : host,
      });
      console.log(
        `\nThe warehouse is behind the proxy until Ctrl-C. In another terminal:\n\n  psql ${url.href}\n`,
      );
      console.log('Every query there runs on the chosen repair, and the ranges follow its own columns.');
      console.log(`Try this, and again after SET starchase.answers = consistent, or off:\n\n${DEMO_QUERY};`);
    },
  });
}
