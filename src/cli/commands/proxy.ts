import { InvalidArgumentError, Option, type Command } from 'commander';
import { loadConfig } from '../../config/load.js';
import { ANSWERS, BOUNDS, checkOptions, type Answers, type Bounds } from '../../options.js';
import { loadListenerTls } from '../../proxy/connect/tls.js';
import { parseUpstream } from '../../proxy/connect/upstream.js';
import { DEFAULT_OPTIONS, isLoopback, type Address } from '../../proxy/context.js';
import { configPath } from '../database.js';
import { UsageError } from '../messages.js';
import { choiceOption, databaseCommand, type DatabaseOptions } from '../options.js';

interface ProxyFlags extends DatabaseOptions {
  readonly listen: Address;
  readonly answers: Answers;
  readonly bounds: Bounds;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly requireTls?: true;
  readonly metrics?: Address;
  readonly maxConnections: number;
  readonly maxStatementSize: number;
  readonly startupTimeout: number;
  readonly drainTimeout: number;
  readonly recheckAfter: number;
  readonly logLevel: string;
}

const MIB = 2 ** 20;
const DAY_SECONDS = 86_400;

export function registerProxy(program: Command): void {
  const { answers, bounds } = checkOptions({});
  const { listen, maxConnections, maxStatementBytes, startupTimeoutMs, leaseMs } = DEFAULT_OPTIONS;
  const seconds = between(0, DAY_SECONDS);
  databaseCommand(program, 'proxy')
    .description('stand in front of Postgres, and answer analytic queries with ranges')
    .addOption(
      new Option('--listen <host:port>', 'where clients connect')
        .argParser(address)
        .default(listen, `${listen.host}:${listen.port}`),
    )
    .addOption(choiceOption('--answers <kind>', 'the default of starchase.answers', ANSWERS, answers))
    .addOption(choiceOption('--bounds <which>', 'the default of starchase.bounds', BOUNDS, bounds))
    .option('--tls-cert <file>', 'offer clients TLS with this certificate')
    .option('--tls-key <file>', "the certificate's key")
    .option('--require-tls', 'turn away clients without TLS')
    .option('--metrics <host:port>', 'serve /metrics and /health there', address)
    .option('--max-connections <count>', 'the most clients at once', between(1, 1_000_000), maxConnections)
    .option('--max-statement-size <MiB>', 'the largest SQL text', between(0.01, 256), maxStatementBytes / MIB)
    .option(
      '--startup-timeout <seconds>',
      'the time to log in',
      between(0.1, DAY_SECONDS),
      startupTimeoutMs / 1000,
    )
    .option('--drain-timeout <seconds>', 'the time that transactions get after SIGTERM', seconds, 25)
    .option(
      '--recheck-after <seconds>',
      'how long a query that needs no rewrite goes unchecked',
      seconds,
      leaseMs / 1000,
    )
    .addOption(
      choiceOption('--log-level <level>', 'what to log', ['info', 'warn', 'error', 'silent'], 'info'),
    )
    .action(proxy);
}

async function proxy(flags: ProxyFlags, command: Command): Promise<void> {
  const { listen, answers, bounds, tlsCert, tlsKey, requireTls = false } = flags;
  if (!tlsCert !== !tlsKey) throw new UsageError('--tls-cert and --tls-key go together');
  if (requireTls && !tlsCert) throw new UsageError('--require-tls needs --tls-cert and --tls-key');
  const upstream = parseUpstream(flags.db ?? (process.env.DATABASE_URL || undefined));
  const listensHere = isLoopback(listen.host) || /^(0\.0\.0\.0|::)$/.test(listen.host);
  if (
    listensHere &&
    upstream.hosts.some(({ host, address, port }) => port === listen.port && isLoopback(address ?? host))
  ) {
    throw new UsageError(
      `the proxy and the database cannot both be at port ${listen.port}`,
      'Name the server with --db, and another port with --listen.',
    );
  }
  // The configuration's defaults give way only to a flag that was given.
  const isGiven = (name: string): boolean => command.getOptionValueSource(name) !== 'default';
  const path = configPath(flags);
  // The other commands start faster without it.
  const { runService } = await import('../../proxy/service.js');
  await runService({
    listen,
    upstream,
    defaults: { ...(isGiven('answers') && { answers }), ...(isGiven('bounds') && { bounds }) },
    requireTls,
    metrics: flags.metrics,
    maxConnections: Math.floor(flags.maxConnections),
    maxStatementBytes: flags.maxStatementSize * MIB,
    startupTimeoutMs: flags.startupTimeout * 1000,
    drainTimeoutMs: flags.drainTimeout * 1000,
    leaseMs: flags.recheckAfter * 1000,
    logLevel: flags.logLevel,
    load: async () => ({
      config: await loadConfig(path),
      tls: tlsCert && tlsKey ? loadListenerTls(tlsCert, tlsKey) : undefined,
    }),
  });
}

/** A port alone is one on the loopback address. */
export function address(value: string): Address {
  const [, bracketed, plain, port] = /^(?:(?:\[([^\]]+)\]|([^:]+)):)?(\d{1,5})$/.exec(value) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    throw new InvalidArgumentError('Write it as 127.0.0.1:6543, [::1]:6543 or 6543.');
  }
  return { host: bracketed ?? plain ?? DEFAULT_OPTIONS.listen.host, port: Number(port) };
}

function between(least: number, most: number): (value: string) => number {
  return (value) => {
    if (/^\d*\.?\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
    throw new InvalidArgumentError(`It must be a number from ${least} to ${most}.`);
  };
}
