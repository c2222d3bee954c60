import type { ClientBase } from 'pg';
import { loadSchema, type LoadedSchema } from '../catalog/load.js';
import { pgSession } from '../catalog/pg-session.js';
import { checkRules } from '../catalog/rule-checks.js';
import type { Session } from '../catalog/session.js';
import { STORE_FORMAT } from '../catalog/stores.js';
import type { Config } from '../config/types.js';
import { SqlState, StarchaseError } from '../errors.js';
import type { Table } from '../schema/schema.js';
import { STORE_SCHEMA } from '../schema/stored.js';
import { tableName } from '../sql-text/quote.js';
import { install, REGISTRY, uninstall } from './install.js';
import { layoutOf, type StoreLayout } from './layout.js';
import { knownStore, migrate, SHARED_FUNCTIONS, SHARED_TABLES, WRONG_STATE } from './migrate.js';
import { obstacleTo } from './obstacles.js';
import { alter, inTransaction, type Maintenance } from './transactions.js';
import type { StoreChange, StoreOptions } from './types.js';
import { update } from './update.js';

/** Each step is one transaction that leaves answers right, so any of these may be killed at any point. */

/** Makes the store match the configuration, whatever it held before. */
export async function createStore(
  client: ClientBase,
  config: Config,
  options: StoreOptions,
): Promise<StoreChange[]> {
  await refuseOpenTransaction(client);
  const schema = await loadSchema(pgSession(client), config);
  if (schema.keyed.length === 0) {
    throw new StarchaseError(WRONG_STATE, 'no table with a declared key is in this database', {
      hint: schema.missing[0] ?? 'Declare keys in the configuration.',
    });
  }
  await migrate(client);
  return maintain(await open(client, options), config, schema, 'remove');
}

export async function refreshStore(
  client: ClientBase,
  config: Config,
  options: StoreOptions,
): Promise<StoreChange[]> {
  await refuseOpenTransaction(client);
  const maintenance = await open(client, options);
  return maintain(maintenance, config, await loadSchema(pgSession(client), config), 'keep');
}

/** Returns false if there was no store. */
export async function dropStore(client: ClientBase, options: StoreOptions): Promise<boolean> {
  await refuseOpenTransaction(client);
  if (!(await knownStore(pgSession(client)))) return false;
  const maintenance = await open(client, options);
  for (const entry of await entriesOf(client)) await remove(maintenance, entry);
  await alter(maintenance, STORE_SCHEMA, (transaction) =>
    transaction.run(
      `DROP TABLE ${SHARED_TABLES.join(', ')}`,
      `DROP FUNCTION ${SHARED_FUNCTIONS}`,
      `DROP SCHEMA ${STORE_SCHEMA}`,
    ),
  );
  return true;
}

async function maintain(
  maintenance: Maintenance,
  config: Config,
  schema: LoadedSchema,
  undeclared: 'keep' | 'remove',
): Promise<StoreChange[]> {
  const { client, owner } = maintenance;
  await checkRules(pgSession(client), schema, schema.keyed);
  const entries = await entriesOf(client);
  const changes: StoreChange[] = [];
  for (const entry of entries) {
    if (schema.keyed.some((table) => tableName(table) === entry.source)) continue;
    if (entry.exists && undeclared === 'keep') continue;
    await remove(maintenance, entry);
    const detail = entry.exists ? 'it has no declared key' : 'it was dropped or renamed';
    changes.push({ table: entry.source, action: 'removed', detail });
  }
  for (const table of schema.keyed) {
    const obstacle = await obstacleTo(pgSession(client), table, owner);
    const entry = entries.find(({ source }) => source === tableName(table));
    if (obstacle && entry) await remove(maintenance, entry);
    changes.push(
      obstacle
        ? { table: tableName(table), action: entry ? 'removed' : 'skipped', detail: obstacle }
        : await makeCurrent(maintenance, configFor(table, schema, config), table),
    );
  }
  return changes;
}

/** One table's part of the configuration, by a name that holds under any search_path. */
function configFor(table: Table, { declaredRules }: LoadedSchema, { repairs }: Config): Config {
  const source = tableName(table);
  const rules = declaredRules.get(table.oid)?.declaration;
  const keys = [
    { table: source, columns: (table.declaredKey ?? []).map(({ name }) => name), origin: source },
  ];
  return { keys, stars: [], repairs, rules: rules && [{ ...rules, table: source }] };
}

async function makeCurrent(maintenance: Maintenance, config: Config, table: Table): Promise<StoreChange> {
  const lookUp = async (session: Session): Promise<Table | undefined> =>
    (await loadSchema(session, config)).keyed[0];
  // Rules and the chosen rows name the columns' types, which must be spelled for the search_path of our transactions.
  const respelled = await inTransaction(maintenance.client, 'READ COMMITTED', lookUp);
  const layout = layoutOf(respelled ?? table);
  const change = await update(maintenance, layout);
  if (change) return change;

  maintenance.onProgress?.({ table: layout.source, step: 'adding triggers' });
  await alter(maintenance, layout.source, async (transaction) => {
    await transaction.run(`LOCK TABLE ${layout.source} IN SHARE ROW EXCLUSIVE MODE`);
    // We may have waited for a migration of the user's, and what we read before it would then be wrong.
    const now = await lookUp(transaction);
    if (!now?.key || (await obstacleTo(transaction, now, maintenance.owner))) throw altered(layout);
    const locked = layoutOf(now);
    if (now.oid !== table.oid || locked.name !== layout.name) throw altered(layout);
    await install(transaction, locked);
  });
  const built = await update(maintenance, layout);
  if (!built) throw altered(layout);
  return built;
}

function altered({ source }: StoreLayout): StarchaseError {
  return new StarchaseError(SqlState.tryAgain, `${source} was altered while it was being stored`, {
    hint: 'Answers are still right. Run the command again.',
  });
}

export interface RegistryEntry {
  readonly name: string;
  readonly source: string;
  readonly exists: boolean;
}

export async function entriesOf(client: ClientBase): Promise<RegistryEntry[]> {
  const rows = await pgSession(client).select(`
    SELECT name, source, EXISTS (
      SELECT FROM pg_catalog.pg_class JOIN pg_catalog.pg_namespace s ON s.oid = relnamespace
      WHERE nspname = (parse_ident(source))[1] AND relname = (parse_ident(source))[2]
    )
    FROM ${REGISTRY} WHERE name ~ '^[a-z][a-z0-9_]*$' ORDER BY source`);
  return rows.map(([name, source, exists]) => ({
    name: String(name),
    source: String(source),
    exists: exists === 't',
  }));
}

function remove(maintenance: Maintenance, { name, source }: Omit<RegistryEntry, 'exists'>): Promise<void> {
  maintenance.onProgress?.({ table: source, step: 'removing triggers and stored keys' });
  return alter(maintenance, source, (transaction) => uninstall(transaction, name));
}

/** Also brings the store to the current format. */
async function open(client: ClientBase, options: StoreOptions): Promise<Maintenance> {
  const header = await knownStore(pgSession(client));
  if (!header) {
    throw new StarchaseError(WRONG_STATE, 'this database has no store', {
      hint: 'Run: starchase store create',
    });
  }
  const { rows } = await client.query(`SELECT WHERE pg_has_role($1, 'MEMBER')`, [header.owner]);
  if (rows.length === 0) {
    throw new StarchaseError('42501', `the store belongs to role "${header.owner}"`, {
      hint: 'Connect as that role, or as a member of it.',
    });
  }
  if (header.format !== STORE_FORMAT) await migrate(client);
  const maintenance = { ...options, client, owner: header.owner };
  await removeUnregistered(maintenance);
  return maintenance;
}

/** A schema-only restore brings tables' stores without their entries in the registry. */
async function removeUnregistered(maintenance: Maintenance): Promise<void> {
  const names = await pgSession(maintenance.client).select(`
    SELECT name FROM pg_catalog.pg_proc, substring(proname FROM '^([a-z][a-z0-9_]*)_logger$') name
    WHERE pronamespace = '${STORE_SCHEMA}'::regnamespace AND name IS NOT NULL EXCEPT SELECT name FROM ${REGISTRY}`);
  for (const [name] of names) await remove(maintenance, { name: String(name), source: String(name) });
}

/** Our COMMIT would end the caller's transaction. Only inside one does a local setting last until the next statement. */
async function refuseOpenTransaction(client: ClientBase): Promise<void> {
  const session = pgSession(client);
  await session.select(`SELECT set_config('starchase_store.probe', 'inside', true)`);
  const inside = await session.select(
    `SELECT WHERE current_setting('starchase_store.probe', true) = 'inside'`,
  );
  if (inside.length > 0) {
    throw new StarchaseError('25001', 'the store cannot be changed inside a transaction', {
      hint: 'Commit first, or use a pool.',
    });
  }
}
