import type { ClientBase } from 'pg';
import { loadSchema } from '../catalog/load.js';
import { pgSession } from '../catalog/pg-session.js';
import { findStores, NO_STORE, REASONS } from '../catalog/stores.js';
import type { Config } from '../config/types.js';
import { storedKeys } from '../schema/stored.js';
import { tableName } from '../sql-text/quote.js';
import { entriesOf } from './maintain.js';
import { knownStore } from './migrate.js';
import { obstacleTo } from './obstacles.js';
import type { StoreStatus } from './types.js';

const live = (table: string, reason: string): StoreStatus => ({
  table,
  answers: 'live',
  reason,
  storedKeys: null,
  pendingKeys: null,
  refreshedAt: null,
});

/** How each table is answered for the connected role, and why. */
export async function storeStatus(client: ClientBase, config: Config): Promise<StoreStatus[]> {
  const session = pgSession(client);
  const { keyed } = await loadSchema(session, config);
  const header = await knownStore(session);
  if (!header) return keyed.map((table) => live(tableName(table), NO_STORE));

  const statuses: StoreStatus[] = [];
  for (const [table, store] of await findStores(session, header, keyed)) {
    if (typeof store === 'string') {
      const obstacle = await obstacleTo(session, table, header.owner);
      statuses.push(live(tableName(table), obstacle ?? REASONS[store]));
      continue;
    }
    const [count] = await session.select(`SELECT count(*) FROM ${storedKeys(store.name)}`);
    const { pendingKeys, refreshedAt } = store;
    statuses.push({
      ...{ table: tableName(table), answers: 'stored', reason: null },
      ...{ storedKeys: count?.[0] ?? null, pendingKeys, refreshedAt },
    });
  }
  const undeclared = (await entriesOf(client))
    .filter(({ source }) => !statuses.some(({ table }) => table === source))
    .map(({ source, exists }) =>
      exists
        ? live(source, 'it has no declared key, yet its writes are logged; run store create')
        : live(source, 'it was dropped or renamed; run store refresh'),
    );
  return [...statuses, ...undeclared];
}
