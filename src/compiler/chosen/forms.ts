import { takenForMost } from '../emit/block/estimates.js';
import { nested, remark, select, unionAll } from '../emit/layout.js';
import { or, when } from '../emit/logic.js';
import { repeatedKeys } from '../emit/prepared/compared.js';
import { required } from '../faults.js';
import type { Column, Table } from '../schema.js';
import { columnsOf, ident } from '../sql.js';
import type { StoredChase } from '../stored.js';
import { mayBeRespelled, spellingOf } from './choice.js';
import { ADDRESS, type Source } from './source.js';
import { fromStore } from './stored.js';

/** Three ways to keep one row for each key. They differ in speed, never in the rows. */

export type Form =
  /** Groups only the keys with several rows. The others keep the table's statistics, and its indexes. */
  | 'split'
  /** Looks up the other rows of each row that is reached. Postgres joins and sorts it as it does a table. */
  | 'probed'
  /** Groups all the rows. Any condition on the key is applied first, and an index on it lets rows stream. */
  | 'grouped';

export interface Method {
  readonly form: Form;
  readonly store: StoredChase | undefined;
  /** Which work of `split` is done just once. That keeps the query's conditions out of it. */
  readonly keeps: 'nothing' | 'keys' | 'rows';
  readonly isJoined: boolean;
  /** Columns on which a condition may fail, so that it must not see the values that are not chosen. */
  readonly fallible: readonly Column[];
}

const RAW = 'raw';

export const oneRowForEachKey = (source: Source, method: Method): string =>
  ({ split, probed, grouped })[method.form](source, method);

/** The form for reaching a few keys. `probed` needs rows with addresses, and takes the key from one of them. */
export function formForLookups({ kind, declaredKey = [], isDenied, repairs }: Table): Form {
  const spelled = declaredKey.filter(mayBeRespelled).length;
  return /[rpm]/.test(kind) && !isDenied && spelled <= (repairs === 'cells' ? 1 : 0) ? 'probed' : 'grouped';
}

/** IS NULL would look inside a composite value. */
function testsOfKey({ key }: Source, plain: string, composite: string): string[] {
  return key
    .filter(({ notNull }) => !notNull)
    .map(({ name, type }) => `${RAW}.${ident(name)} ${type.sortable ? plain : composite}`);
}

const hasKey = (source: Source): string[] => testsOfKey(source, 'IS NOT NULL', 'IS DISTINCT FROM NULL');

export const groupedKeys = (source: Source): string => source.choose(RAW, hasKey(source));

function grouped(source: Source): string {
  const lacksKey = testsOfKey(source, 'IS NULL', 'IS NOT DISTINCT FROM NULL');
  if (lacksKey.length === 0) return groupedKeys(source);
  return unionAll([
    nested(groupedKeys(source)),
    select({
      columns: columnsOf(RAW, source.columns),
      from: [source.cleaned(RAW)],
      where: [or(...lacksKey)],
    }),
  ]);
}

function split(source: Source, { store, keeps, isJoined, fallible }: Method): string {
  const { table, key, columns } = source;
  const kept: string[] = [];
  const keep = (name: string, sql: string): string => {
    kept.push(`${name} AS MATERIALIZED ${nested(sql)}`);
    return name;
  };
  const stored = store && fromStore(source, store);
  const found = (): string => {
    const keys = select(repeatedKeys(table, { alias: RAW, from: [source.cleaned(RAW, [])] }));
    return keeps === 'nothing' ? nested(keys) : keep('repeated', keys);
  };
  const repeated = stored?.repeated ?? found();
  const sameKey = source.sameKey('repeated', RAW);
  const isAmong = (keys: string): string =>
    `EXISTS ${nested(select({ columns: [], from: [`${keys} AS repeated`], where: sameKey }))}`;
  const isKept = `num_nonnulls(repeated.${ident(required(key[0]).name)}) = 0`;
  const cell = (column: Column): string => {
    const value = `${RAW}.${ident(column.name)}`;
    if (!fallible.includes(column)) return value;
    // CASE would lose a domain and a modifier.
    const { isDomain, sql } = column.type;
    return `${isDomain || sql.includes('(') ? `(SELECT ${value} WHERE ${isKept})` : when(isKept, value)} AS ${ident(column.name)}`;
  };
  // Of NOT EXISTS the planner may expect that no row is left, and then nest its loops.
  const without = (keys: string, rows: string): string =>
    select({
      columns: columns.map(cell),
      from: [rows, `LEFT JOIN ${keys} AS repeated ON ${sameKey.join(' AND ')}`],
      where: [takenForMost(isKept)],
    });

  const chosen = source.choose(RAW, [isAmong(stored?.unsettled ?? repeated)]);
  const rows = unionAll([
    without(repeated, source.cleaned(RAW)),
    ...(stored?.settled ? [without(stored.unsettled, `${stored.settled} AS ${RAW}`)] : []),
    keeps === 'rows' ? `TABLE ${keep('chosen', chosen)}` : nested(chosen),
    ...(isJoined ? padding(source) : []),
  ]);
  return kept.length > 0 ? `WITH ${kept.join(',\n')}\n${rows}` : rows;
}

/** The planner's guess at the number of values in a column without statistics. */
const ASSUMED_VALUES = 200;

/**
 * No rows, but the planner cannot tell. It takes a join to keep one fact in 200 for each row of a dimension, so
 * after a few small ones it would expect a single fact, and nest its loops.
 */
function padding(source: Source): string[] {
  const { rows } = source.table;
  if (rows <= 0 || rows * 2 > ASSUMED_VALUES) return [];
  const copies = `CROSS JOIN generate_series(1, ${Math.floor(ASSUMED_VALUES / rows)}) AS copy`;
  const arm = select({
    columns: columnsOf(RAW, source.columns),
    from: [source.cleaned(RAW), copies],
    where: ['(SELECT false)'],
  });
  return [`${remark('No rows. They keep the planner from expecting too few of a join.')}\n${arm}`];
}

function probed(source: Source): string {
  const { declaredKey = [], rules } = source.table;
  const place = (alias: string): string =>
    [
      ...declaredKey
        .filter(mayBeRespelled)
        .map((column) => spellingOf(column, `${alias}.${ident(column.name)}`)),
      ...columnsOf(alias, ADDRESS),
    ].join(', ');
  const earlier = select({
    columns: [],
    from: [source.cleaned('earlier', ADDRESS)],
    where: [...sameKeyByIndex(source, 'earlier'), `(${place('earlier')}) < (${place(RAW)})`],
  });
  const isKeyed = hasKey(source).join(' AND ');
  const cell = (column: Column): string => {
    const [own, chosen] = [`${RAW}.${ident(column.name)}`, `chosen.${ident(column.name)}`];
    if (declaredKey.includes(column)) return own;
    return isKeyed ? `CASE WHEN ${isKeyed} THEN ${chosen} ELSE ${own} END AS ${ident(column.name)}` : chosen;
  };
  const lookup = `LEFT JOIN LATERAL ${nested(source.choose('other', sameKeyByIndex(source, 'other')))} AS chosen ON true`;
  const needsLookup = source.columns.length > declaredKey.length || rules?.period;
  return select({
    columns: source.columns.map(cell),
    from: [source.cleaned(RAW, [...source.columns, ...ADDRESS]), ...(needsLookup ? [lookup] : [])],
    where: [`NOT EXISTS ${nested(earlier)}`],
  });
}

/** Where NULLs are equal, the key is in an array, and no index is on that. */
function sameKeyByIndex({ key }: Source, alias: string): string[] {
  return key.map((part) => {
    const column = part.added?.kind === 'nullable' ? part.added.column : part;
    const [left, right] = [`${alias}.${ident(column.name)}`, `${RAW}.${ident(column.name)}`];
    const equal = `${left} ${column.type.equals} ${right}`;
    return column === part ? equal : `(${equal} OR ${left} IS NULL AND ${right} IS NULL)`;
  });
}
