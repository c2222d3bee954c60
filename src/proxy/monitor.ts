import { createServer, type Server } from 'node:http';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { reasonOf } from '../connection/faults.js';
import { connectUpstream } from './connect/upstream.js';
import { Counters } from './context.js';
import type { ProxyServer } from './server.js';

const PROBE_TIMEOUT_MS = 3000;

type Answer = readonly [status: number, body: string];

/** Serves /metrics for Prometheus, and /health. */
export function createMonitor(proxy: ProxyServer): Server {
  const registry = metricsOf(proxy);
  let probe: Promise<Answer> | undefined;
  const answer = async (path: string | undefined): Promise<Answer> => {
    if (path === '/metrics') return [200, await registry.metrics()];
    if (path !== '/health') return [404, 'not found\n'];
    // Callers share a probe, so that they cannot use up the server's connections.
    return (probe ??= health(proxy).finally(() => (probe = undefined)));
  };
  return createServer((request, response) => {
    answer(request.url?.split('?')[0]).then(
      ([status, body]) => response.writeHead(status, { 'content-type': registry.contentType }).end(body),
      () => response.writeHead(500).end(),
    );
  });
}

/** We hold no credentials, so this goes as far as TLS, and does not log in. */
async function health(proxy: ProxyServer): Promise<Answer> {
  if (proxy.draining) return [503, 'shutting down\n'];
  try {
    const signal = AbortSignal.timeout(PROBE_TIMEOUT_MS);
    const { socket } = await connectUpstream(proxy.context.options.upstream, signal);
    socket.end(() => socket.destroy());
    return [200, 'ok\n'];
  } catch (error) {
    return [503, `${reasonOf(error)}\n`];
  }
}

function metricsOf(proxy: ProxyServer): Registry {
  const { counters } = proxy.context;
  const registry = new Registry();
  const registers = [registry];
  /** Several outcomes become the values of a label. */
  const counter = (name: string, help: string, ...outcomes: (keyof Counters)[]): Counter =>
    new Counter({
      name: `starchase_${name}_total`,
      help,
      labelNames: ['outcome'],
      registers,
      collect() {
        this.reset();
        for (const outcome of outcomes) this.inc(outcomes.length > 1 ? { outcome } : {}, counters[outcome]);
      },
    });

  new Gauge({
    name: 'starchase_clients',
    help: 'Open client connections.',
    registers,
    collect() {
      this.set(proxy.clientCount);
    },
  });
  counter(
    'connections',
    'Connections that were let in, or that the proxy turned away.',
    'accepted',
    'rejected',
  );
  counter('statements', 'Statements, by what became of them.', 'passed', 'rewritten', 'refused');
  counter('parses', 'Statements for which the cache had no valid entry.', 'parsed');
  counter('inspections', 'Statements that were held back for a look.', 'inspections');
  counter('inspection_seconds', 'Time that statements were held back.', 'inspectionSeconds');
  collectDefaultMetrics({ register: registry });
  return registry;
}
