import { STORE_SCHEMA } from '../schema/stored.js';
import { columnList, columnsOf, ident, literal } from '../sql-text/quote.js';
import {
  cleansKey,
  createFunction,
  hasValues,
  logColumns,
  objectsOf,
  tablesOf,
  valueOf,
  type StoreLayout,
} from './layout.js';
import { OUR_SEARCH_PATH } from './transactions.js';

/**
 * Triggers only append the keys that a statement touched to the log. They read no row and lock
 * nothing, so writers never wait for each other, and the log is as transactional as the rows.
 */

/** The stores whose logs may lack writes. */
export const GAPS = `${STORE_SCHEMA}.gaps`;

/** One log row for each key doubled the time of a bulk load; arrays add about a tenth. */
const KEYS_IN_A_LOG_ROW = 10_000;

const TRANSITIONS = {
  insert: 'NEW TABLE AS new_rows',
  update: 'OLD TABLE AS old_rows NEW TABLE AS new_rows',
  delete: 'OLD TABLE AS old_rows',
};

const prefixOf = (store: string): string => `starchase_${store.slice(-12)}`;

/**
 * A partitioned table's transition tables lack the rows that MERGE moves, and in some versions of Postgres others that
 * it updates. Row triggers see them all, but are several times slower. So an update that may be a MERGE first sets this
 * to the time of the client's command, and the partitions log each row for as long as that is current.
 */
const mergingSince = (store: string): string => literal(`${STORE_SCHEMA}.merging_${store.slice(-12)}`);
const THIS_COMMAND = 'extract(epoch FROM statement_timestamp())::text';

/**
 * No trigger is told that it fires for a MERGE. But it does not if the statement is the client's own, as a call stack
 * of one line shows, and the client sent neither of these words. A long script would be searched for each statement.
 */
const IS_NO_MERGE = `strpos(stack, chr(10)) = 0
  AND octet_length(current_query()) < 100000 AND current_query() COLLATE "C" !~* 'merge|execute'`;

/**
 * `keyTypes` are the OIDs of the logged columns' types. A write must not fail because one of those was renamed,
 * dropped or retyped: that makes the store stale anyway. So the types are tested first.
 */
export function createLogger(layout: StoreLayout, keyTypes: readonly string[]): string[] {
  const { name, logged } = layout;
  const { logger } = objectsOf(name);
  const names = logged.map((column) => ident(column.name));
  const typesOf = (values: readonly string[]): string =>
    `ARRAY[${values.map((value) => `pg_typeof(${value})`).join(', ')}]::oid[]`;
  const expected = `'{${keyTypes.join()}}'`;
  // A column that is gone resolves to its stand-in in `absent`.
  const logTransition = (rows: string): string => `
    IF (
      SELECT ${typesOf(names.map((column) => `(SELECT ${column} FROM ${rows} LIMIT 0)`))}
      FROM (SELECT ${names.map((column) => `NULL::point AS ${column}`).join(', ')}) absent
    ) = ${expected} THEN ${logKeys(layout, rows)} END IF;`;
  const [oldKey, newKey] = [columnsOf('old', logged), columnsOf('new', logged)];
  const bothKeys = `(
    SELECT ${oldKey.join(', ')} WHERE tg_op <> 'INSERT' UNION ALL SELECT ${newKey.join(', ')} WHERE tg_op <> 'DELETE'
  ) written (${names.join(', ')})`;
  // Under row-level security no key is logged, since pg_read_all_data would let a role read it there.
  // The EXCEPTION block writes nothing, and so takes no transaction ID.
  const body = `
    IF tg_when = 'BEFORE' THEN
      DECLARE stack text;
      BEGIN
        GET DIAGNOSTICS stack = PG_CONTEXT;
        IF (${IS_NO_MERGE}) IS NOT TRUE THEN PERFORM set_config(${mergingSince(name)}, ${THIS_COMMAND}, true); END IF;
      END;
    ELSIF (SELECT relrowsecurity FROM pg_class WHERE oid = coalesce(pg_partition_root(tg_relid), tg_relid)) THEN
      INSERT INTO ${GAPS} VALUES (${literal(name)});
    ELSIF tg_level = 'STATEMENT' THEN
      IF tg_op <> 'INSERT' THEN ${logTransition('old_rows')} END IF;
      IF tg_op <> 'DELETE' THEN ${logTransition('new_rows')} END IF;
    ELSE
      BEGIN
        IF ${typesOf(newKey)} <> ${expected} THEN RETURN NULL; END IF;
      EXCEPTION WHEN undefined_column OR datatype_mismatch THEN RETURN NULL;
      END;
      ${logKeys(layout, bothKeys)}
    END IF;
    RETURN NULL;`;
  return [
    createFunction(logger, 'RETURNS trigger SECURITY DEFINER SET jit = off', body),
    `REVOKE ALL ON FUNCTION ${logger} FROM PUBLIC`,
  ];
}

function logKeys(layout: StoreLayout, rows: string): string {
  const { logged, table } = layout;
  // A rule may make a key of a NULL. No rule is evaluated here, so none can make a write fail.
  const hasKey = cleansKey(table) || table.rules?.nullKeysEqual ? 'true' : hasValues(logged);
  const arrays = logColumns(layout);
  return `
      INSERT INTO ${objectsOf(layout.name).log}
      SELECT count(*), ${arrays.map((array) => `array_agg(${array})`).join(', ')}
      FROM (
        SELECT row_number() OVER () / ${KEYS_IN_A_LOG_ROW}, ${logged.map(valueOf).join(', ')}
        FROM (SELECT ${columnList(logged)} FROM ${rows}) keys WHERE ${hasKey}
      ) numbered(batch, ${arrays.join(', ')})
      GROUP BY batch;`;
}

/** On the table, or one of its partitions: a statement fires only the triggers of the one that it names. */
export function createTriggers(layout: StoreLayout, table: string, holdsRows: boolean): string[] {
  const store = layout.name;
  const create = (suffix: string, firing: string): string =>
    `CREATE OR REPLACE TRIGGER ${prefixOf(store)}_${suffix} ${firing} EXECUTE FUNCTION ${objectsOf(store).logger}`;
  const statements = Object.entries(TRANSITIONS).map(([event, transitions]) =>
    create(event, `AFTER ${event} ON ${table} REFERENCING ${transitions}`),
  );
  if (!holdsRows) return [...statements, create('merge', `BEFORE UPDATE ON ${table}`)];
  const eachRow = `AFTER INSERT OR UPDATE OR DELETE ON ${table} FOR EACH ROW`;
  const isMerging = `current_setting(${mergingSince(store)}, true) = ${THIS_COMMAND}`;
  return [
    ...statements,
    ...(layout.table.kind === 'p' ? [create('merged', `${eachRow} WHEN (${isMerging})`)] : []),
    // Logical replication fires only row triggers. This one also covers session_replication_role = replica.
    create('replica', eachRow),
    `ALTER TABLE ${table} ENABLE REPLICA TRIGGER ${prefixOf(store)}_replica`,
  ];
}

/** They keep a data-only restore out of the store's tables. More keys in the log do no harm. */
export function createRestoreTriggers(store: string): string[] {
  const trigger = `${prefixOf(store)}_restored`;
  return tablesOf(store)
    .filter((table) => table !== objectsOf(store).log)
    .flatMap((table) => [
      `CREATE OR REPLACE TRIGGER ${trigger} BEFORE INSERT ON ${table} FOR EACH ROW
        WHEN (current_setting('search_path') <> '${OUR_SEARCH_PATH}') EXECUTE FUNCTION ${STORE_SCHEMA}.skip_restored()`,
      `ALTER TABLE ${table} ENABLE ALWAYS TRIGGER ${trigger}`,
    ]);
}

/** Takes its triggers with it, wherever their tables have gone. */
export const dropLogger = (store: string): string =>
  `DROP FUNCTION IF EXISTS ${objectsOf(store).logger} CASCADE`;
