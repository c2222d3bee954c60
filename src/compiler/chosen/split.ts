import { takenForMost } from '../emit/block/estimates.js';
import { nested, remark, select, unionAll } from '../emit/layout.js';
import { when } from '../emit/logic.js';
import { repeatedKeys } from '../emit/prepared/compared.js';
import { keysIn } from '../emit/sources/live.js';
import { required } from '../faults.js';
import type { Column } from '../schema.js';
import { columnsOf, ident } from '../sql.js';
import type { StoredChase } from '../stored.js';
import { RAW, type Source } from './source.js';
import { fromStore, type KeyList, type Keys } from './stored.js';

export interface Splitting {
  readonly store: StoredChase | undefined;
  /** Which work is done just once. That keeps the query's conditions out of it. */
  readonly keeps: 'nothing' | 'keys' | 'rows';
  readonly isJoined: boolean;
  /** Columns on which a condition may fail, so that it must not see the values that are not chosen. */
  readonly fallible: readonly Column[];
}

/** The rows whose key is not repeated, as they are, and then a choice for each of the other keys. */
export function split(source: Source, { store, keeps, isJoined, fallible }: Splitting): string {
  const kept: string[] = [];
  const keep = (name: string, sql: string): string => {
    kept.push(`${name} AS MATERIALIZED ${nested(sql)}`);
    return name;
  };
  const found = (): Keys => {
    const keys = select(repeatedKeys(source.table, { alias: RAW, from: [source.cleaned(RAW, [])] }));
    const from = keeps === 'nothing' ? `${nested(keys)} AS repeated` : keysIn(keep('repeated', keys), source);
    const list = { from, alias: 'repeated' };
    return { repeated: [list], unsettled: list };
  };
  const { repeated, unsettled, settled } = store ? fromStore(source, store) : found();

  const where = source.sameKey(unsettled.alias, RAW);
  const chosen = source.choose(RAW, [
    `EXISTS ${nested(select({ columns: [], from: [unsettled.from], where }))}`,
  ]);
  const rows = unionAll([
    without(repeated, source.cleaned(RAW), source, fallible),
    ...(settled ? [without([unsettled], `${settled} AS ${RAW}`, source, fallible)] : []),
    keeps === 'rows' ? `TABLE ${keep('chosen', chosen)}` : nested(chosen),
    ...(isJoined ? padding(source) : []),
  ]);
  return kept.length > 0 ? `WITH ${kept.join(',\n')}\n${rows}` : rows;
}

/** The rows whose key is in none of the lists. Of NOT EXISTS the planner may expect none, and then nest its loops. */
function without(
  lists: readonly KeyList[],
  rows: string,
  source: Source,
  fallible: readonly Column[],
): string {
  const witnesses = lists.map(({ alias }) => `${alias}.${ident(required(source.key[0]).name)}`);
  const isKept = `num_nonnulls(${witnesses.join(', ')}) = 0`;
  const cell = (column: Column): string => {
    const [name, value] = [ident(column.name), `${RAW}.${ident(column.name)}`];
    if (!fallible.includes(column)) return value;
    // CASE would lose a domain and a modifier.
    const { isDomain, sql } = column.type;
    return `${isDomain || sql.includes('(') ? `(SELECT ${value} WHERE ${isKept})` : when(isKept, value)} AS ${name}`;
  };
  return select({
    columns: source.columns.map(cell),
    from: [
      rows,
      ...lists.map(({ from, alias }) => `LEFT JOIN ${from} ON ${source.sameKey(alias, RAW).join(' AND ')}`),
    ],
    where: [takenForMost(isKept)],
  });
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
