import { createServer, type Server } from 'node:http';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { reasonOf } from '../connection/faults.js';
import { connectUpstream } from './connect/upstream.js';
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
    const { socket } = await connectUpstream(
      proxy.context.options.upstream,
      AbortSignal.timeout(PROBE_TIMEOUT_MS),
    );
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
  const counter = (name: string, help: string, read: () => number | Record<string, number>): Counter =>
    new Counter({
      name: `starchase_${name}_total`,
      help,
      labelNames: ['outcome'],
      registers,
      collect() {
        const value = read();
        this.reset();
        if (typeof value === 'number') this.inc(value);
        else for (const [outcome, count] of Object.entries(value)) this.inc({ outcome }, count);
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
  counter('connections', 'Connections that were let in, or that the proxy turned away.', () => ({
    accepted: counters.accepted,
    rejected: counters.rejected,
  }));
  counter('statements', 'Statements, by what became of them.', () => ({
    passed: counters.passed,
    rewritten: counters.rewritten,
    refused: counters.refused,
  }));
  counter('parses', 'Statements for which the cache had no valid entry.', () => counters.parsed);
  counter('inspections', 'Statements that were held back for a look.', () => counters.inspections);
  counter('inspection_seconds', 'Time that statements were held back.', () => counters.inspectionSeconds);
  collectDefaultMetrics({ register: registry });
  return registry;
}
