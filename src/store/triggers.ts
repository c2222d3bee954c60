import { ident } from '../compiler/index.js';
import {
  cleansKey,
  createFunction,
  hasValues,
  listOf,
  logColumns,
  objectsOf,
  valueOf,
  type Layout,
} from './layout.js';

/**
 * Triggers only append the keys that a statement touched to the log. They read nothing and lock
 * nothing, so writers never wait for each other, and the log is as transactional as the rows.
 */

/** The table, or one of its partitions. */
export interface Member {
  readonly table: string;
  readonly holdsRows: boolean;
}

/** One log row for each key doubled the time of a bulk load; arrays add about a tenth. */
const KEYS_IN_A_LOG_ROW = 10_000;

const TRANSITIONS = {
  insert: 'NEW TABLE AS new_rows',
  update: 'OLD TABLE AS old_rows NEW TABLE AS new_rows',
  delete: 'OLD TABLE AS old_rows',
};

/** `keyTypes` are the OIDs of the logged columns' types. */
export function createLogger(layout: Layout, keyTypes: readonly string[]): string[] {
  const { logger } = objectsOf(layout.name);
  const log = (rows: string): string => logKeys(layout, keyTypes, rows);
  const body = `
    IF tg_level = 'STATEMENT' THEN
      IF tg_op <> 'INSERT' THEN ${log('old_rows')} END IF;
      IF tg_op <> 'DELETE' THEN ${log('new_rows')} END IF;
    ELSE
      IF tg_op <> 'INSERT' THEN ${log('(SELECT old.*) old_row')} END IF;
      IF tg_op <> 'DELETE' THEN ${log('(SELECT new.*) new_row')} END IF;
    END IF;
    RETURN NULL;`;
  return [
    createFunction(logger, 'RETURNS trigger SECURITY DEFINER SET jit = off', body),
    `REVOKE ALL ON FUNCTION ${logger} FROM PUBLIC`,
  ];
}

/**
 * A write must not fail because a key column was renamed, dropped or retyped: that makes the store
 * stale anyway. An EXCEPTION block would cost each statement a subtransaction, so the types are
 * tested first, and a column that is gone resolves to its stand-in in `absent`.
 */
function logKeys(layout: Layout, keyTypes: readonly string[], rows: string): string {
  const { logged, table } = layout;
  // A rule may make a key of a NULL. No rule is evaluated here, so none can make a write fail.
  const hasKey = cleansKey(table) || table.rules?.nullKeysEqual ? 'true' : hasValues(logged);
  const names = logged.map(({ name }) => ident(name));
  const types = names.map((name) => `pg_typeof((SELECT ${name} FROM ${rows} LIMIT 0))`);
  const absent = names.map((name) => `NULL::point AS ${name}`);
  const arrays = logColumns(layout);
  return `
        IF (SELECT ARRAY[${types.join(', ')}]::oid[] FROM (SELECT ${absent.join(', ')}) absent) = '{${keyTypes.join()}}' THEN
          INSERT INTO ${objectsOf(layout.name).log}
          SELECT count(*), ${arrays.map((array) => `array_agg(${array})`).join(', ')}
          FROM (
            SELECT row_number() OVER () / ${KEYS_IN_A_LOG_ROW}, ${logged.map(valueOf).join(', ')}
            FROM (SELECT ${listOf(logged)} FROM ${rows}) keys WHERE ${hasKey}
          ) numbered(batch, ${arrays.join(', ')})
          GROUP BY batch;
        END IF;
     `;
}

/** A statement fires the triggers of the one table that it names, so every partition needs its own. */
export function createTriggers(store: string, { table, holdsRows }: Member): string[] {
  const prefix = `starchase_${store.slice(-12)}`;
  const execute = `EXECUTE FUNCTION ${objectsOf(store).logger}`;
  const statements = Object.entries(TRANSITIONS).map(
    ([event, transitions]) =>
      `CREATE OR REPLACE TRIGGER ${prefix}_${event} AFTER ${event} ON ${table} REFERENCING ${transitions} ${execute}`,
  );
  if (!holdsRows) return statements;
  return [
    ...statements,
    // Logical replication fires only row triggers. This one also covers session_replication_role = replica.
    `CREATE OR REPLACE TRIGGER ${prefix}_replica AFTER INSERT OR UPDATE OR DELETE ON ${table} FOR EACH ROW ${execute}`,
    `ALTER TABLE ${table} ENABLE REPLICA TRIGGER ${prefix}_replica`,
  ];
}

/** Takes its triggers with it, wherever their tables have gone. */
export const dropLogger = (store: string): string =>
  `DROP FUNCTION IF EXISTS ${objectsOf(store).logger} CASCADE`;
