import { required } from '../../../errors.js';
import { entityKey, NO_RULES } from '../../../schema/rules.js';
import type { Column, Table } from '../../../schema/schema.js';
import { Names } from '../../../sql-text/identifiers.js';
import { columnsInRule, qualified } from '../../rules/expressions.js';
import { col, cols, filtered, ordered, over, sql, star, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { FALSE, hasValue, or, TRUE, when } from '../../sql/logic.js';
import { as, namesOf, select, type Named, type Query, type Select } from '../../sql/queries.js';
import { boxOf } from '../candidates.js';
import { cutIntoPieces, overlappingKeys } from './period.js';

/** The rules that compare the rows of a key: `period`, `prefer`, `fill` and `majority`. A lone row passes unchanged. */

export interface CleanedRows extends Pick<Select, 'from' | 'where'> {
  readonly alias: string;
  /** Set if none of them stands alone, which makes the SQL simpler. */
  readonly allKeyed?: boolean;
}

/** The columns that it takes to prepare `columns`, apart from the effective key. */
export function columnsToCompare(table: Table, columns: readonly Column[]): Column[] {
  const { prefer } = table.rules ?? NO_RULES;
  return [...new Set([...carriedColumns(table, columns), ...columnsInRule(table, prefer)])].filter(
    (column) => !table.key?.includes(column),
  );
}

function carriedColumns(table: Table, columns: readonly Column[]): Column[] {
  const { period, majority } = table.rules ?? NO_RULES;
  const voted = majority && table.repairs === 'rows' ? wholeRow(table) : [];
  return [...columns, ...(period ? [period.from, period.to] : []), ...voted];
}

const wholeRow = ({ columns, rules }: Table): Column[] =>
  columns.filter((column) => !rules?.ignore.includes(column));

/** The values of `entityKey` whose rows must be compared: those with several rows, or with periods that overlap. */
export function repeatedKeys(table: Table, { alias, from, where }: CleanedRows): Select {
  const { period } = table.rules ?? NO_RULES;
  if (period) return overlappingKeys(table, period, { from, where }, alias, namesFor(table).fresh('overlap'));
  const key = cols(alias, entityKey(table));
  return { columns: key, from, where, groupBy: key, having: [sql`count(*) > 1`] };
}

const namesFor = ({ columns, key = [] }: Table): Names => new Names(namesOf([...columns, ...key]));

/** A SELECT of the effective key and `columns`. `rows` must hold all the rows of each key that they touch. */
export function compared(table: Table, rows: CleanedRows, columns: readonly Column[]): Query {
  const { key = [], rules: { period, prefer, fill, majority } = NO_RULES } = table;
  const names = namesFor(table);
  const carried = [...new Set([...key, ...carriedColumns(table, columns)])];
  // Computed first, so that they see a row's own period.
  const preferences = prefer.map((item) => ({
    ...item,
    name: names.fresh('preference'),
    sql: toSql(qualified(item.value, rows.alias)),
  }));
  let query = select({ ...rows, columns: [...cols(rows.alias, carried), ...preferences] });
  if (period)
    query = cutIntoPieces(table, period, query, namesOf([...carried, ...preferences]), names.fresh('ends'));

  const keyCells = key.map(({ name }) => col(name));
  const isShared = (column: Column): boolean =>
    [...key, ...(table.declaredKey ?? []), period?.from, period?.to].includes(column);
  const step: Step = {
    ...{ table, names, carried, key: keyCells },
    cells: carried.filter((column) => !isShared(column)),
    alone: rows.allKeyed ? FALSE : sql`num_nulls(${keyCells}) > 0`,
  };
  const order = preferences.map(({ name, descending, nullsFirst }) =>
    ordered(col(name), descending, nullsFirst),
  );
  if (order.length > 0) query = preferred(query, order, fill, step);
  if (!majority) return query;
  return table.repairs === 'rows' ? commonestRows(query, wholeRow(table), step) : commonestCells(query, step);
}

interface Step {
  readonly table: Table;
  readonly names: Names;
  /** The columns that each step takes and gives. */
  readonly carried: readonly Column[];
  readonly key: readonly Sql[];
  /** The columns in which a key's rows may differ. */
  readonly cells: readonly Column[];
  /** Whether a row stands alone. A window takes all such rows for one key. */
  readonly alone: Sql;
}

const withColumns = (rows: Query, alias: string, added: readonly Named[]): Query =>
  added.length === 0 ? rows : select({ columns: [star(), ...added], from: [aliased(rows, alias)] });

/** Each cell that fails its test becomes NULL, and so is no candidate. */
function masked({ carried, cells, alone }: Step, tests: readonly Sql[]): (Named | Sql)[] {
  return carried.map((column) => {
    const [value, test] = [col(column.name), tests[cells.indexOf(column)]];
    if (!test) return value;
    const isKept = or(test, alone);
    // CASE would lose a domain, and a cast back to it might reject the NULL.
    const kept = column.type.isDomain ? select({ columns: [value], where: [isKept] }) : when(isKept, value);
    return as(kept, column.name);
  });
}

const isValued = ({ name }: Column): Sql => hasValue(col(name));

/** With `fill`, a row further down stays too, with just the cells for which no better row has a value. */
function preferred(rows: Query, orderBy: readonly Sql[], fill: boolean, step: Step): Query {
  const { names, carried, key, cells, alone } = step;
  const rank = as(over(sql`rank()`, { partitionBy: key, orderBy }), names.fresh('place'));
  const place = col(rank.name);
  const best = (fill ? cells : []).map((column) =>
    as(over(filtered(sql`min(${place})`, isValued(column)), { partitionBy: key }), names.fresh('best_place')),
  );
  const tests = best.map(({ name }) => sql`${place} = ${col(name)}`);
  return select({
    columns: fill ? masked(step, tests) : namesOf(carried),
    from: [aliased(withColumns(withColumns(rows, 'unranked', [rank]), 'unfilled', best), 'ranked')],
    where: [or(sql`${place} = 1`, ...tests, alone)],
  });
}

/** Counts the rows that agree on each set of columns. `tests` say whether no others of the key are more. */
function votes(
  rows: Query,
  sets: readonly (readonly Column[])[],
  filters: readonly Sql[],
  { table, names, key }: Step,
): { from: FromItem[]; tests: Sql[] } {
  const counts = sets.map((columns) => {
    const boxes = columns.map((column) => ({ ...boxOf(column, { table }), cell: col(column.name) }));
    const partitionBy = [...key, ...boxes.map(({ pack, cell }) => pack(cell))];
    const orderBy = boxes.flatMap(({ pack, order, cell }) => order(pack(cell)));
    return as(over(sql`count(*)`, { partitionBy, orderBy }), names.fresh('votes'));
  });
  const most = counts.map(({ name }, index) => {
    const greatest = filtered(sql`max(${col(name)})`, filters[index] ?? TRUE);
    return as(over(greatest, { partitionBy: key }), names.fresh('most_votes'));
  });
  return {
    from: [aliased(withColumns(withColumns(rows, 'uncounted', counts), 'counted', most), 'voted')],
    tests: counts.map(({ name }, index) => sql`${col(name)} = ${col(required(most[index]).name)}`),
  };
}

function commonestCells(rows: Query, step: Step): Query {
  const sets = step.cells.map((column) => [column]);
  const { from, tests } = votes(rows, sets, step.cells.map(isValued), step);
  return select({ columns: masked(step, tests), from });
}

function commonestRows(rows: Query, row: readonly Column[], step: Step): Query {
  const { from, tests } = votes(rows, [row.filter((column) => step.cells.includes(column))], [], step);
  return select({ columns: namesOf(step.carried), from, where: [or(...tests, step.alone)] });
}
