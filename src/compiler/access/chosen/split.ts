import { required } from '../../../errors.js';
import { isLarge, type Column } from '../../../schema/schema.js';
import type { StoredChase } from '../../../schema/stored.js';
import { Names } from '../../../sql-text/identifiers.js';
import { col, cols, explained, NULL, sql, star, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin, type FromItem } from '../../sql/from.js';
import { FALSE, or, TRUE, when } from '../../sql/logic.js';
import {
  as,
  cteRef,
  namesOf,
  select,
  selectAll,
  unionAll,
  withCtes,
  type Cte,
  type Query,
} from '../../sql/queries.js';
import { keysIn } from '../sources/live.js';
import { passesSieve } from '../sources/sieve.js';
import { ASSUMED_VALUES, expectMostToPass, expectShareToPass } from '../steering.js';
import { storeRelations } from '../store-relations.js';
import { TableRows, type KeyList } from '../table-rows.js';
import { choose } from './choice.js';
import { choicesInStore, type RepeatedChoices } from './stored.js';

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
  source: TableRows,
  { store, keeps, isJoined, isDimension, fallible }: Splitting,
): Query {
  const kept: Cte[] = [];
  const keep = (name: string, body: Query): Sql => {
    kept.push({ name, mode: 'MATERIALIZED', body });
    return cteRef(name);
  };
  const counted = (): RepeatedChoices => {
    const keys = select(source.repeatedKeys());
    const list = keeps === 'nothing' ? keys : keysIn(keep('repeated', keys), source);
    return { repeated: [list], unsettled: list };
  };
  const { repeated, unsettled, settled } = store ? choicesInStore(source, store) : counted();

  const chosen = choose(source, source.isAmong(unsettled));
  const others = [
    ...(settled ? [without([unsettled], settled, source, fallible)] : []),
    keeps === 'rows' ? selectAll(keep('chosen', chosen)) : chosen,
    ...(isJoined ? padding(source) : []),
  ];
  const isSieved = store?.hasSieve && (isLarge(source.table) || isDimension) && fallible.length === 0;
  const all = isSieved
    ? sieved(source, store, others)
    : unionAll([without(repeated, source.item, source, fallible), ...others]);
  return withCtes(kept, isDimension ? scaledDown(source, all) : all);
}

/** The sieve stands above the union, since a branch with subqueries of its own could not be read in parallel. */
function sieved(source: TableRows, store: StoredChase, others: readonly Query[]): Query {
  const { table, alias, columns, entity } = source;
  const isChosen = new Names(namesOf([...table.columns, ...entity])).fresh('is_chosen');
  const added = entity.filter((column) => !columns.includes(column));
  const branches = [
    select({
      columns: [...cols(alias, [...columns, ...added]), as(FALSE, isChosen)],
      from: [source.item],
    }),
    ...others.map((rows) =>
      select({ columns: [star(), ...added.map(() => NULL), TRUE], from: [aliased(rows, 'chosen')] }),
    ),
  ];
  return select({
    columns: cols(alias, columns),
    from: [aliased(unionAll(branches), alias)],
    where: [or(col(isChosen), passesSieve(source, store, storeRelations(store).sieve))],
  });
}

/**
 * Without statistics on either side, the planner takes a join to keep one fact in 200 for each row of a dimension.
 * That is right only if the dimension has 200 rows. With more, it would expect billions, and sort the facts.
 */
function scaledDown(source: TableRows, rows: Query): Query {
  const share = ASSUMED_VALUES / source.table.rows;
  if (!(share > 0 && share < 1 / 2)) return rows;
  return selectAll(
    aliased(rows, source.alias),
    ...expectShareToPass(share, source.cell(required(source.columns[0]))),
  );
}

/** The rows whose key is in none of the lists. */
function without(
  lists: readonly KeyList[],
  rows: FromItem,
  source: TableRows,
  fallible: readonly Column[],
): Query {
  const { joins, isUnlisted } = source.antiJoin(...lists);
  const cells = source.columns.map((column) => {
    const { name, type } = column;
    const value = source.cell(column);
    if (!fallible.includes(column)) return value;
    // CASE would lose a domain and a modifier.
    const needsSubquery = type.isDomain || type.sql.includes('(');
    return as(
      needsSubquery ? select({ columns: [value], where: [isUnlisted] }) : when(isUnlisted, value),
      name,
    );
  });
  return select({ columns: cells, from: [rows, ...joins], where: [expectMostToPass(isUnlisted)] });
}

/**
 * The reverse, by rows that the planner expects and that are not there. After a few small dimensions it would expect
 * a single fact, and nest its loops.
 */
function padding(source: TableRows): Query[] {
  const { rows } = source.table;
  if (rows <= 0 || rows * 2 > ASSUMED_VALUES) return [];
  const copies = aliased(sql`generate_series(1, ${Math.floor(ASSUMED_VALUES / rows)})`, 'copy');
  const never = explained(
    'no rows, but they keep the planner from expecting too few of a join',
    sql`now() IS NULL`,
  );
  const from = [source.item, crossJoin(copies)];
  return [select({ columns: cols(source.alias, source.columns), from, where: [never] })];
}
