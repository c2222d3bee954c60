import { digestOf, storedRepairs } from '../catalog/stores.js';
import {
  cleanedKeysText,
  cleanedText,
  columnsInRule,
  comparedText,
  isBoxed,
  repeatedKeysText,
} from '../compiler/index.js';
import { comparesRows, entityKey, withRules } from '../schema/rules.js';
import type { Column, Table } from '../schema/schema.js';
import {
  candidatesColumn,
  changedKeys,
  chosenRowsIn,
  sieveOf,
  STORE_SCHEMA,
  storedKeys,
} from '../schema/stored.js';
import { columnList, columnsOf, ident, keysEqual, literal, tableName } from '../sql-text/quote.js';

/** What is stored for one table, and the SQL that defines it. */
export interface StoreLayout {
  readonly name: string;
  readonly table: Table;
  /** The table, as SQL. */
  readonly source: string;
  /** With the digest of its rules. */
  readonly repairs: string;
  /** The effective key, which has one stored row. */
  readonly key: readonly Column[];
  /** The raw columns that a write is logged by: the declared key, and what its cleaning reads. */
  readonly logged: readonly Column[];
  readonly columns: readonly Column[];
  /** Changes whenever the store's tables would have to be defined anew. */
  readonly digest: string;
}

/** A stored row must fit in a page. It has two values for each column, each at least an 18-byte TOAST pointer. */
const MAX_COLUMNS = 200;
const MAX_NAME_BYTES = 63;

export function loggedColumns(table: Table): Column[] {
  const { declaredKey = [], rules } = table;
  return [
    ...new Set([
      ...declaredKey,
      ...columnsInRule(
        table,
        declaredKey.map((column) => rules?.clean.get(column)),
      ),
    ]),
  ];
}

export const cleansKey = ({ declaredKey = [], rules }: Table): boolean =>
  declaredKey.some((column) => rules?.clean.has(column));

export function layoutOf(table: Table): StoreLayout {
  const { key = [] } = table;
  const [source, repairs, logged] = [tableName(table), storedRepairs(table), loggedColumns(table)];
  const columns = table.columns
    .filter(
      (column) =>
        !key.includes(column) && !isBoxed(column) && !column.type.isDomain && hasFreeName(column, table),
    )
    .slice(0, MAX_COLUMNS);
  // Saved SQL holds this name, so it must never come to mean another table, key, rule or kind of repair.
  const identity = digestOf([source, key.map(({ name }) => name), repairs]);
  const stem = table.name.toLowerCase().match(/[a-z][a-z0-9_]{0,29}/)?.[0] ?? 'table';
  const shape = [...new Set([...key, ...columns, ...logged])].map(({ name, type, collation }) => [
    name,
    type.sql,
    collation,
  ]);
  return {
    name: `${stem}_${identity}`,
    table,
    source,
    repairs,
    key,
    logged,
    columns,
    digest: digestOf(shape),
  };
}

function hasFreeName(column: Column, table: Table): boolean {
  const wanted = candidatesColumn(column.name);
  return Buffer.byteLength(wanted) <= MAX_NAME_BYTES && !table.columns.some(({ name }) => name === wanted);
}

export function objectsOf(store: string): Record<Relation | Routine, string> {
  const stem = `${STORE_SCHEMA}.${store}`;
  return {
    ...{ chase: `${stem}_chase`, stored: storedKeys(store) },
    ...{ log: `${stem}_log`, pending: `${stem}_pending` },
    ...{ choices: `${stem}_choices`, chosen: chosenRowsIn(store) },
    ...{ bits: `${stem}_bits`, sieve: sieveOf(store) },
    ...{ errors: `${stem}_errors`, listed: `${stem}_listed` },
    changed: changedKeys(store),
    logger: `${stem}_logger()`,
    exceptions: `${stem}_mismarked(boolean)`,
    ...{ formerSieve: `${stem}_sieve`, formerExceptions: `${stem}_exceptions(boolean)` },
  };
}

/** Each table has a view, through which others read it. After the first two, they are summaries. */
const TABLES = ['chase', 'log', 'choices', 'bits', 'errors'] as const;
const VIEWS = ['stored', 'pending', 'chosen', 'sieve', 'listed', 'formerSieve'] as const;
type Relation = (typeof TABLES | typeof VIEWS)[number];
type Routine = 'changed' | 'logger' | 'exceptions' | 'formerExceptions';

export const tablesOf = (store: string): string[] => TABLES.map((table) => objectsOf(store)[table]);
export const viewsOf = (store: string): string[] => VIEWS.map((view) => objectsOf(store)[view]);

/** Of its base type: a domain cannot be given a new constraint while a table holds arrays of it. */
export const valueOf = ({ name, type }: Column): string =>
  type.isDomain ? `coalesce(${ident(name)}, NULL)` : ident(name);

export const baseValues = (columns: readonly Column[]): string[] =>
  columns.map((column) => `${valueOf(column)} AS ${ident(column.name)}`);

export const hasValues = (columns: readonly Column[]): string =>
  columns.map(({ name }) => `${ident(name)} IS NOT NULL`).join(' AND ');

/** The log's columns: one array for each logged column. */
export const logColumns = ({ logged }: StoreLayout): string[] => logged.map((_, index) => `key_${index + 1}`);

/** Whether the row `r` has one of these keys. Under `period`, a key is all of its stretches. */
export function hasKeyIn({ table }: StoreLayout, keys: string): string {
  const key = entityKey(table);
  return `EXISTS (SELECT FROM ${keys} k WHERE ${keysEqual(key, columnsOf('k', key), columnsOf('r', key)).join(' AND ')})`;
}

/** The keys to store, among the rows `r` that pass `conditions`. */
export function keysWithSeveralRows({ table }: StoreLayout, ...conditions: string[]): string {
  const key = entityKey(table);
  const repeated = repeatedKeysText(table, [hasValues(key), ...conditions].join(' AND '));
  return `SELECT ${baseValues(key).join(', ')} FROM ${repeated} repeated`;
}

/** The keys in the log, perhaps with repeats. A row that stands alone by `where` or `period` may add one in vain. */
function loggedKeys(layout: StoreLayout): string {
  const { table, logged } = layout;
  const arrays = logColumns(layout);
  const unnested = logged.map(({ name }, index) => `unnest(${arrays[index]}) AS ${ident(name)}`);
  const rows = `SELECT ${unnested.join(', ')} FROM ${objectsOf(layout.name).pending}`;
  if (!table.rules) return rows;
  const byKeyAlone = withRules(table, { ...table.rules, where: undefined, period: undefined });
  const key = entityKey(table).map((column) => (column.added?.kind === 'holds' ? 'true' : valueOf(column)));
  return `SELECT ${key.join(', ')} FROM ${cleanedKeysText(byKeyAlone, rows)} logged`;
}

/** The stored rows for those keys that have several rows, among the rows `r` that pass `condition`. */
export function chaseRows(layout: StoreLayout, condition: string): string {
  const { key, columns, table } = layout;
  const { repairs } = table;
  const arrays = columns.map((column) => {
    const value = ident(column.name);
    const array =
      repairs === 'rows'
        ? `array_agg(${value})`
        : `array_agg(DISTINCT ${value}) FILTER (WHERE ${value} IS NOT NULL)`;
    return `${array} AS ${ident(column.name)}`;
  });
  const cells = columns.flatMap(({ name }) => {
    const array = ident(name);
    // Whole rows are told apart byte by byte, since 1.0 and 1.00 are equal but do not print alike.
    const agree =
      repairs === 'rows'
        ? `record_image_eq(ROW(${array}), ROW(array_fill(${array}[1], ARRAY[cardinality(${array})])))`
        : `cardinality(${array}) = 1`;
    return [
      `CASE WHEN ${agree} THEN ${array}[1] END AS ${array}`,
      `CASE WHEN NOT ${agree} THEN ${array} END AS ${ident(candidatesColumn(name))}`,
    ];
  });
  const rows = cleanedText(table, { columns });
  // A key of which the rules leave one row is stored too, since its raw rows are several.
  const groups = comparesRows(table)
    ? `${comparedText(table, columns, rows, condition)} r GROUP BY ${columnList(key)}`
    : `${rows} r WHERE ${condition} GROUP BY ${columnList(key)} HAVING count(*) > 1`;
  return `
    SELECT ${[columnList(key), ...cells].join(', ')}
    FROM (SELECT ${[...baseValues(key), ...arrays].join(', ')} FROM ${groups}) chased`;
}

export function createFunction(signature: string, options: string, body: string): string {
  let quote = '$body$';
  while (body.includes(quote)) quote = `$_${quote.slice(1)}`;
  return `CREATE OR REPLACE FUNCTION ${signature} ${options}
    LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
    AS ${quote}\n#variable_conflict use_column\nBEGIN\n${body}\nEND ${quote}`;
}

/** The columns of a function that returns keys. */
export const keyTypesOf = ({ name: store, table }: StoreLayout): string =>
  entityKey(table)
    .map(({ name }) => `${ident(name)} ${objectsOf(store).chase}.${ident(name)}%TYPE`)
    .join(', ');

const isCurrent = ({ name, source }: StoreLayout): string =>
  `${STORE_SCHEMA}.is_current(${literal(name)}, ${literal(source)})`;

/**
 * Only their owner is granted the two tables. Others read the views, which check the reader's rights. Row-level
 * security on them would make pg_dump fail for a role that reads through pg_read_all_data.
 */
export function createRelations(layout: StoreLayout): string[] {
  const { chase, log, stored, pending } = objectsOf(layout.name);
  const arrays = logColumns(layout);
  return [
    `CREATE TABLE ${chase} AS ${chaseRows(layout, 'true')} WITH NO DATA`,
    `ALTER TABLE ${chase} ADD PRIMARY KEY (${columnList(layout.key)})`,
    `CREATE TABLE ${log} (size, ${arrays.join(', ')}) AS
      SELECT count(*), ${layout.logged.map((column) => `array_agg(${valueOf(column)})`).join(', ')}
      FROM ${layout.source} WITH NO DATA`,
    // Writers should not pay for compression, and no statistics should tell of the keys that they write.
    `ALTER TABLE ${log} REPLICA IDENTITY FULL, ALTER size SET STATISTICS 0,
      ${arrays.map((array) => `ALTER ${array} SET STORAGE EXTERNAL, ALTER ${array} SET STATISTICS 0`).join(', ')}`,
    // As a subquery the check runs once, not in each worker and for each probe of the index.
    `CREATE VIEW ${stored} AS SELECT * FROM ${chase} WHERE (SELECT ${isCurrent(layout)})`,
    `CREATE VIEW ${pending} WITH (security_barrier) AS SELECT * FROM ${log} WHERE ${isCurrent(layout)}`,
  ];
}

/**
 * A function hides the log's size from the planner. A plan made for an empty log would use nested loops, and the
 * cost of the fallback would turn on JIT.
 */
export function createChangedKeys(layout: StoreLayout): string[] {
  const { changed } = objectsOf(layout.name);
  // A plan that is kept would go on reading a rule's constants as it first did, though an enum's labels have changed.
  const query = (sql: string): string => (layout.table.rules ? `EXECUTE ${literal(sql)}` : sql);
  return [
    createFunction(
      changed,
      `RETURNS TABLE (${keyTypesOf(layout)}) STABLE PARALLEL SAFE ROWS 20`,
      `IF ${isCurrent(layout)} THEN
        RETURN QUERY ${query(loggedKeys(layout))};
      ELSE
        RETURN QUERY ${query(keysWithSeveralRows(layout))};
      END IF;`,
    ),
    `GRANT EXECUTE ON FUNCTION ${changed} TO PUBLIC`,
  ];
}

/** Without CASCADE, so that a user's view of the store is never dropped with it. */
export function dropRelations(store: string): string[] {
  const { changed, exceptions, formerExceptions } = objectsOf(store);
  return [
    `DROP VIEW IF EXISTS ${viewsOf(store).join(', ')}`,
    `DROP FUNCTION IF EXISTS ${changed}, ${exceptions}, ${formerExceptions}`,
    `DROP TABLE IF EXISTS ${tablesOf(store).join(', ')}`,
  ];
}
