import { pino, stdTimeFunctions, type Logger } from 'pino';
import { checkOptions } from '../options.js';
import { reasonOf } from '../connection/faults.js';
import { isLoopback, type Address, type ProxyOptions } from './context.js';
import { listenOn, ProxyServer, type Reloadable } from './server.js';
import { defaultsFor } from './sql/settings.js';

export interface ServiceOptions extends ProxyOptions {
  /** Reads the configuration and the certificate: at the start, and on SIGHUP. */
  load(): Promise<Reloadable>;
  onListening?(address: Address): void;
  readonly metrics: Address | undefined;
  readonly drainTimeoutMs: number;
  readonly logLevel: string;
}

const ORM_WARNING =
  'by default each aggregate becomes two columns, which ORMs misread without an error: put ' +
  '"proxy: { answers: chosen }" in the configuration, or pass --answers consistent to keep this';

function createLog(level: string): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, formatters, base: null, timestamp: stdTimeFunctions.isoTime }, process.stderr);
}

/** Runs the proxy until a signal ends it. */
export async function runService(options: ServiceOptions): Promise<void> {
  const log = createLog(options.logLevel);
  const loaded = await load(options);
  const proxy = new ProxyServer(options, loaded, log);
  const monitor = options.metrics && (await import('./monitor.js')).createMonitor(proxy);

  let reloading = Promise.resolve();
  process.on('SIGHUP', () => {
    reloading = reloading.then(() => reload(proxy, options, log));
  });
  const stopRequested = new Promise<void>((resolve) => {
    const stop = (): void => (proxy.draining ? proxy.cutOff() : resolve());
    process.on('SIGTERM', stop).on('SIGINT', stop);
  });

  try {
    const metrics = monitor && options.metrics && (await listenOn(monitor, options.metrics));
    const listen = await proxy.listen();
    const [{ host, port }] = options.upstream.hosts;
    const sslMode = options.upstream.tls?.mode ?? 'disable';
    log.info({ listen, metrics, upstream: { host, port, sslMode } }, 'listening');
    if (!isLoopback(listen.host)) {
      log.warn(
        "the server sees this proxy's address: a trust rule for it admits all who can reach the proxy",
      );
    }
    if (!options.defaults.answers && !loaded.config.proxy?.answers) log.warn(ORM_WARNING);
    options.onListening?.(listen);
    await stopRequested;
    log.info({ clients: proxy.clientCount }, 'draining');
    await proxy.close(options.drainTimeoutMs);
    log.info('stopped');
  } finally {
    monitor?.close().closeAllConnections();
  }
}

async function load(options: ServiceOptions): Promise<Reloadable> {
  const loaded = await options.load();
  checkOptions(defaultsFor(loaded.config, options.defaults));
  return loaded;
}

async function reload(proxy: ProxyServer, options: ServiceOptions, log: Logger): Promise<void> {
  try {
    proxy.reload(await load(options));
    log.info('reloaded');
  } catch (error) {
    log.error({ reason: reasonOf(error) }, 'not reloaded: the previous configuration stays');
  }
}
