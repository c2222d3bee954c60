import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError, type Command } from 'commander';
import { dropStore } from '../../store/maintain.js';
import type { StoreChange, StoreOptions } from '../../store/types.js';
import { withClient, withDatabase } from '../database.js';
import { isLeaving } from '../exit.js';
import { note, reportError } from '../messages.js';
import { databaseCommand, formatOption, type DatabaseOptions, type FormatOptions } from '../options.js';
import { numberColumn, tabulate, textColumn } from '../output/columns.js';
import { printResult } from '../output/print.js';

export function registerStore(program: Command): void {
  const store = program.command('store').description('keep the m-Chase in the database, for speed');

  databaseCommand(store, 'create')
    .description('store every table with a declared key, and log its writes')
    .addOption(formatOption())
    .action(async (options: FormatOptions) => printChanges(await maintain('createStore', options), options));

  databaseCommand(store, 'refresh')
    .description('fold in the logged writes, and rebuild what is stale')
    .addOption(formatOption())
    .option('--every <interval>', 'keep refreshing, with this pause: 30s, 5m, 1h', milliseconds)
    .action(async ({ every, ...options }: FormatOptions & { every?: number }) => {
      printChanges(await maintain('refreshStore', options), options);
      if (every !== undefined) await keepRefreshing(options, every);
    });

  databaseCommand(store, 'status')
    .description('show which tables are answered from the store, and why the others are not')
    .addOption(formatOption())
    .action(printStatus);

  databaseCommand(store, 'drop')
    .description('remove the store and its triggers')
    .action(async (options: DatabaseOptions) => {
      const dropped = await withClient(options, (client) =>
        withProgress((progress) => dropStore(client, progress)),
      );
      note(dropped ? 'the store was removed' : 'this database has no store');
    });
}

const maintain = (action: 'createStore' | 'refreshStore', options: DatabaseOptions): Promise<StoreChange[]> =>
  withDatabase(options, (db) => withProgress((progress) => db[action](progress)));

/** Each round connects anew, so that a restart of the server costs one round. */
async function keepRefreshing(options: DatabaseOptions, pause: number): Promise<void> {
  while (!isLeaving()) {
    await sleep(pause);
    try {
      for (const { table, action, detail } of await maintain('refreshStore', options)) {
        if (action !== 'unchanged' && action !== 'skipped') note(`${table}: ${detail}`, action);
      }
    } catch (error) {
      if (!isLeaving()) reportError(error);
    }
  }
}

function printChanges(changes: readonly StoreChange[], { format }: FormatOptions): void {
  const columns = [{ name: 'table' }, { name: 'action' }, { name: 'detail' }];
  printResult({ columns, rows: changes.map(({ table, action, detail }) => [table, action, detail]) }, format);
}

async function printStatus(options: FormatOptions): Promise<void> {
  const statuses = tabulate(await withDatabase(options, (db) => db.storeStatus()), [
    textColumn('table', ({ table }) => table),
    textColumn('answers', ({ answers }) => answers),
    numberColumn('stored_keys', ({ storedKeys }) => storedKeys),
    numberColumn('pending_keys', ({ pendingKeys }) => pendingKeys),
    textColumn('refreshed_at', ({ refreshedAt }) => refreshedAt),
    textColumn('reason', ({ reason }) => reason),
  ]);
  printResult(statuses, options.format);
}

const FIRST_REPORT_MS = 1000;
const NEXT_REPORT_MS = 5000;

/** Names a step once it has lasted a second, and again for as long as it lasts. */
async function withProgress<T>(work: (options: StoreOptions) => Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const onProgress: StoreOptions['onProgress'] = ({ table, step }) => {
    const start = Date.now();
    const report = (): void => {
      note(`${table}: ${step} (${Math.round((Date.now() - start) / 1000)} s)`, 'working');
      timer = setTimeout(report, NEXT_REPORT_MS);
    };
    clearTimeout(timer);
    timer = setTimeout(report, FIRST_REPORT_MS);
  };
  try {
    return await work({ onProgress });
  } finally {
    clearTimeout(timer);
  }
}

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

function milliseconds(interval: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)(ms|s|m|h)$/.exec(interval) ?? [];
  const pause = Number(amount) * (UNITS[unit] ?? NaN);
  if (pause >= 1 && pause <= 24 * 3_600_000) return pause;
  throw new InvalidArgumentError('Give a time of up to 24h with its unit, such as 30s, 5m or 1h.');
}
