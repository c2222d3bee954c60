import { required } from '../../../errors.js';
import { isLarge, type Column } from '../../../schema/schema.js';
import type { StoredChase } from '../../../schema/stored.js';
import { Names } from '../../../sql-text/identifiers.js';
import { col, cols, explained, NULL, sql, star, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin, leftJoin, type FromItem } from '../../sql/from.js';
import { FALSE, or, TRUE, when } from '../../sql/logic.js';
import {
  as,
  cteRef,
  exists,
  namesOf,
  select,
  selectAll,
  unionAll,
  withCtes,
  type Cte,
  type Query,
} from '../../sql/queries.js';
import { repeatedKeys } from '../rules/compared.js';
import { keysIn } from '../sources/live.js';
import { passesSieve } from '../sources/sieve.js';
import { ASSUMED_VALUES, takenForMost, takenForShare } from '../steering.js';
import { storeRelations } from '../store-relations.js';
import { RAW, type ChosenSource } from './source.js';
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
export function split(
  source: ChosenSource,
  { store, keeps, isJoined, isDimension, fallible }: Splitting,
): Query {
  const kept: Cte[] = [];
  const keep = (name: string, body: Query): Sql => {
    kept.push({ name, mode: 'MATERIALIZED', body });
    return cteRef(name);
  };
  const found = (): Keys => {
    const keys = select(repeatedKeys(source.table, { alias: RAW, from: [source.cleaned(RAW, [])] }));
    const from = keeps === 'nothing' ? aliased(keys, 'repeated') : keysIn(keep('repeated', keys), source);
    const list = { from, alias: 'repeated' };
    return { repeated: [list], unsettled: list };
  };
  const { repeated, unsettled, settled } = store ? fromStore(source, store) : found();

  const chosen = source.choose(RAW, [exists(unsettled.from, ...source.sameKey(unsettled.alias, RAW))]);
  const others = [
    ...(settled ? [without([unsettled], aliased(settled, RAW), source, fallible)] : []),
    keeps === 'rows' ? selectAll(keep('chosen', chosen)) : chosen,
    ...(isJoined ? padding(source) : []),
  ];
  const isSieved = store?.hasSieve && (isLarge(source.table) || isDimension) && fallible.length === 0;
  const all = isSieved
    ? sieved(source, store, others)
    : unionAll([without(repeated, source.cleaned(RAW), source, fallible), ...others]);
  return withCtes(kept, isDimension ? scaledDown(source, all) : all);
}

/** The sieve stands above the union, since a branch with subqueries of its own could not be read in parallel. */
function sieved(source: ChosenSource, store: StoredChase, others: readonly Query[]): Query {
  const { table, columns, key } = source;
  const isChosen = new Names(namesOf([...table.columns, ...key])).fresh('is_chosen');
  const added = key.filter((column) => !columns.includes(column));
  const branches = [
    select({
      columns: [...cols(RAW, [...columns, ...added]), as(FALSE, isChosen)],
      from: [source.cleaned(RAW)],
    }),
    ...others.map((rows) =>
      select({ columns: [star(), ...added.map(() => NULL), TRUE], from: [aliased(rows, 'chosen')] }),
    ),
  ];
  return select({
    columns: cols(RAW, columns),
    from: [aliased(unionAll(branches), RAW)],
    where: [or(col(isChosen), passesSieve(table, RAW, store, storeRelations(store).sieve))],
  });
}

/**
 * Without statistics on either side, the planner takes a join to keep one fact in 200 for each row of a dimension.
 * That is right only if the dimension has 200 rows. With more, it would expect billions, and sort the facts.
 */
function scaledDown(source: ChosenSource, rows: Query): Query {
  const share = ASSUMED_VALUES / source.table.rows;
  if (!(share > 0 && share < 1 / 2)) return rows;
  return selectAll(aliased(rows, RAW), ...takenForShare(share, col(RAW, required(source.columns[0]).name)));
}

/** The rows whose key is in none of the lists. Of NOT EXISTS the planner may expect none, and then nest its loops. */
function without(
  lists: readonly KeyList[],
  rows: FromItem,
  source: ChosenSource,
  fallible: readonly Column[],
): Query {
  const witnesses = lists.map(({ alias }) => col(alias, required(source.key[0]).name));
  const isKept = sql`num_nonnulls(${witnesses}) = 0`;
  const cells = source.columns.map((column) => {
    const { name, type } = column;
    const value = col(RAW, name);
    if (!fallible.includes(column)) return value;
    // CASE would lose a domain and a modifier.
    const needsSubquery = type.isDomain || type.sql.includes('(');
    return as(needsSubquery ? select({ columns: [value], where: [isKept] }) : when(isKept, value), name);
  });
  return select({
    columns: cells,
    from: [rows, ...lists.map(({ from, alias }) => leftJoin(from, ...source.sameKey(alias, RAW)))],
    where: [takenForMost(isKept)],
  });
}

/**
 * The reverse, by rows that the planner expects and that are not there. After a few small dimensions it would expect
 * a single fact, and nest its loops.
 */
function padding(source: ChosenSource): Query[] {
  const { rows } = source.table;
  if (rows <= 0 || rows * 2 > ASSUMED_VALUES) return [];
  const copies = aliased(sql`generate_series(1, ${Math.floor(ASSUMED_VALUES / rows)})`, 'copy');
  const never = explained(
    'no rows, but they keep the planner from expecting too few of a join',
    sql`now() IS NULL`,
  );
  const from = [source.cleaned(RAW), crossJoin(copies)];
  return [select({ columns: cols(RAW, source.columns), from, where: [never] })];
}
