import { ASSUMED_VALUES, takenForMost, takenForShare } from '../steering.js';
import { nested, remark, select, unionAll } from '../../sql/layout.js';
import { or, when } from '../../sql/logic.js';
import { repeatedKeys } from '../rules/compared.js';
import { keysIn } from '../sources/live.js';
import { passesSieve } from '../sources/sieve.js';
import { required } from '../../faults.js';
import { Names } from '../../names.js';
import { isLarge } from '../../plan/hints.js';
import type { Column } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { sieveOf, type StoredChase } from '../../stored.js';
import { RAW, type Source } from './source.js';
import { fromStore, type KeyList, type Keys } from './stored.js';

export interface Splitting {
  readonly store: StoredChase | undefined;
  /** Which work is done just once. That keeps the query's conditions out of it. */
  readonly keeps: 'nothing' | 'keys' | 'rows';
  readonly isJoined: boolean;
  /** See `dimensionsIn`. */
  readonly isDimension: boolean;
  /** Columns on which a condition may fail, so that it must not see the values that are not chosen. */
  readonly fallible: readonly Column[];
}

/** The rows whose key is not repeated, as they are, and then a choice for each of the other keys. */
export function split(source: Source, { store, keeps, isJoined, isDimension, fallible }: Splitting): string {
  const kept: string[] = [];
  const keep = (name: string, sql: string): string => {
    kept.push(`${name} AS MATERIALIZED ${nested(sql)}`);
    return name;
  };
  const found = (): Keys => {
    const keys = select(repeatedKeys(source.table, { alias: RAW, from: [keysOf(source, keeps)] }));
    const from = keeps === 'nothing' ? `${nested(keys)} AS repeated` : keysIn(keep('repeated', keys), source);
    const list = { from, alias: 'repeated' };
    return { repeated: [list], unsettled: list };
  };
  const { repeated, unsettled, settled } = store ? fromStore(source, store) : found();

  const where = source.sameKey(unsettled.alias, RAW);
  const chosen = source.choose(RAW, [
    `EXISTS ${nested(select({ columns: [], from: [unsettled.from], where }))}`,
  ]);
  const others = [
    ...(settled ? [without([unsettled], `${settled} AS ${RAW}`, source, fallible)] : []),
    keeps === 'rows' ? `TABLE ${keep('chosen', chosen)}` : nested(chosen),
    ...(isJoined ? padding(source) : []),
  ];
  const isSieved = store?.hasSieve && (isLarge(source.table) || isDimension) && fallible.length === 0;
  const all = isSieved
    ? sieved(source, store, others)
    : unionAll([without(repeated, source.cleaned(RAW), source, fallible), ...others]);
  const rows = isDimension ? scaledDown(source, all) : all;
  return kept.length > 0 ? `WITH ${kept.join(',\n')}\n${rows}` : rows;
}

/** In order, the keys are read from an index, or sorted. Either beats hashing them all to disk. */
function keysOf(source: Source, keeps: Splitting['keeps']): string {
  const rows = source.cleaned(RAW, []);
  if (keeps === 'nothing' || !isLarge(source.table) || source.table.rules?.period) return rows;
  const key = columnsOf(RAW, source.key);
  return `${nested(select({ columns: key, from: [rows], orderBy: key }))} AS ${RAW}`;
}

/** The sieve stands above the union, since a branch with subqueries of its own could not be read in parallel. */
function sieved(source: Source, store: StoredChase, others: readonly string[]): string {
  const { table, columns, key } = source;
  const isChosen = ident(new Names([...table.columns, ...key].map(({ name }) => name)).fresh('is_chosen'));
  const added = key.filter((column) => !columns.includes(column));
  const branches = [
    select({
      columns: [...columnsOf(RAW, [...columns, ...added]), `false AS ${isChosen}`],
      from: [source.cleaned(RAW)],
    }),
    ...others.map((rows) =>
      select({ columns: ['*', ...added.map(() => 'NULL'), 'true'], from: [`${nested(rows)} AS chosen`] }),
    ),
  ];
  return select({
    columns: columnsOf(RAW, columns),
    from: [`${nested(unionAll(branches))} AS ${RAW}`],
    where: [or(isChosen, passesSieve(table, RAW, store, sieveOf(store.name)))],
  });
}

/**
 * Without statistics on either side, the planner takes a join to keep one fact in 200 for each row of a dimension.
 * That is right only if the dimension has 200 rows. With more, it would expect billions, and sort the facts.
 */
function scaledDown(source: Source, rows: string): string {
  const share = ASSUMED_VALUES / source.table.rows;
  if (!(share > 0 && share < 1 / 2)) return rows;
  const [column = ''] = columnsOf(RAW, source.columns);
  return select({ columns: ['*'], from: [`${nested(rows)} AS ${RAW}`], where: takenForShare(share, column) });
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

/**
 * The reverse, by rows that the planner expects and that are not there. After a few small dimensions it would expect
 * a single fact, and nest its loops.
 */
function padding(source: Source): string[] {
  const { rows } = source.table;
  if (rows <= 0 || rows * 2 > ASSUMED_VALUES) return [];
  const copies = `CROSS JOIN generate_series(1, ${Math.floor(ASSUMED_VALUES / rows)}) AS copy`;
  const arm = select({
    columns: columnsOf(RAW, source.columns),
    from: [source.cleaned(RAW), copies],
    where: ['now() IS NULL'],
  });
  return [`${remark('No rows. They keep the planner from expecting too few of a join.')}\n${arm}`];
}
