import { backlogLimit } from '../catalog/stores.js';
import { comparesRows } from '../schema/rules.js';
import { STORE_SCHEMA } from '../schema/stored.js';
import { literal } from '../sql-text/quote.js';
import { counted } from '../text/wording.js';
import { mirrorGrants } from './grants.js';
import { fingerprintOf, REGISTRY } from './install.js';
import {
  chaseRows,
  cleansKey,
  hasKeyIn,
  keysWithSeveralRows,
  objectsOf,
  type StoreLayout,
} from './layout.js';
import { summarizeAll, summarizeChanges } from './summaries.js';
import { inTransaction, lockStore, count, type Maintenance, type Transaction } from './transactions.js';
import type { StoreChange } from './types.js';

/** Causes of staleness after which the triggers are still in place, so a build needs no lock that a writer would wait for. */
const CURED_BY_A_BUILD = ['files', 'types', 'unbuilt', 'settings'];

/**
 * Brings one table's store up to one snapshot. The log rows that it deletes are exactly those of the
 * writes that it sees; a writer that commits meanwhile keeps its own. Returns undefined if the table
 * must be installed first.
 */
export async function update(
  maintenance: Maintenance,
  layout: StoreLayout,
): Promise<StoreChange | undefined> {
  const { client, owner, onProgress } = maintenance;
  const { name, source, table } = layout;
  const progress = (step: string): void => onProgress?.({ table: source, step });

  return inTransaction(client, 'REPEATABLE READ', async (transaction) => {
    await lockStore(transaction, owner);
    // Before the snapshot, which a TRUNCATE would not respect.
    await transaction.run(`LOCK TABLE ${source} IN ACCESS SHARE MODE`);
    const [entry] = await transaction.select(
      `SELECT ${STORE_SCHEMA}.staleness(name), summarized_at = refreshed_at FROM ${REGISTRY} WHERE name = ${literal(name)}`,
    );
    const [staleness, isSummarized] = entry ?? [];
    if (!entry || (staleness && !CURED_BY_A_BUILD.includes(staleness))) return undefined;

    await transaction.run(...(await mirrorGrants(transaction, layout)));

    const { log, bits } = objectsOf(name);
    const pending = await count(transaction, `SELECT sum(size) FROM ${log}`);
    // Cleaning a logged key may fail, if its row was deleted for that very reason.
    const isBuilt = !!staleness || pending > (cleansKey(table) ? 0 : backlogLimit(table));
    const change = isBuilt
      ? await build(transaction, layout, progress)
      : await fold(transaction, layout, pending, progress);
    if (isSummarized === 't' && !isBuilt) {
      if (pending > 0) await summarizeChanges(transaction, layout);
    } else {
      progress('summarizing');
      await summarizeAll(transaction, layout);
    }
    await transaction.run(
      `DELETE FROM ${log}`,
      `UPDATE ${REGISTRY} SET refreshed_at = now(), summarized_at = now(), fingerprint = ${fingerprintOf(layout)},
        has_sieve = EXISTS (SELECT FROM ${bits}) WHERE name = ${literal(name)}`,
    );
    return { table: source, ...change };
  });
}

type Change = Omit<StoreChange, 'table'>;
type Progress = (step: string) => void;

async function build(transaction: Transaction, layout: StoreLayout, progress: Progress): Promise<Change> {
  const { chase } = objectsOf(layout.name);
  const conflicting = hasKeyIn(layout, `(${keysWithSeveralRows(layout)})`);
  progress('chasing every key');
  // Not TRUNCATE, which would block writers and show older snapshots an empty store.
  await transaction.run(`DELETE FROM ${chase}`, `INSERT INTO ${chase} ${chaseRows(layout, conflicting)}`);
  progress('analysing');
  await transaction.run(`ANALYZE ${chase}`);
  const stored = await count(transaction, `SELECT count(*) FROM ${chase}`);
  return { action: 'built', detail: `${counted(stored, 'key')} with several rows` };
}

async function fold(
  transaction: Transaction,
  layout: StoreLayout,
  pending: number,
  progress: Progress,
): Promise<Change> {
  if (pending === 0) return { action: 'unchanged', detail: 'no writes since the last refresh' };
  const { chase, changed } = objectsOf(layout.name);
  const isChanged = hasKeyIn(layout, changed);
  const isRepeated = comparesRows(layout.table)
    ? hasKeyIn(layout, `(${keysWithSeveralRows(layout, isChanged)})`)
    : 'true';
  progress(`chasing ${counted(pending, 'key')} from the log`);
  await transaction.run(
    `DELETE FROM ${chase} r WHERE ${isChanged}`,
    `INSERT INTO ${chase} ${chaseRows(layout, `${isChanged} AND ${isRepeated}`)}`,
  );
  return { action: 'refreshed', detail: `${counted(pending, 'key')} from the log` };
}
