import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import { columnsInRule, entityKey, NO_RULES, qualified, type SortKey } from '../../rules.js';
import type { Column, Table } from '../../schema.js';
import { columnsOf, ident } from '../../sql/quote.js';
import { boxOf } from '../candidates.js';
import { as, nested, select, type Named, type Select } from '../../sql/layout.js';
import { or } from '../../sql/logic.js';
import { cutIntoPieces, overlappingKeys } from './period.js';

/** The rules that compare the rows of a key: `period`, `prefer`, `fill` and `majority`. A lone row passes unchanged. */

/** Cleaned rows. `alias` is a name, not yet SQL. */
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
  if (period)
    return overlappingKeys(table, period, { from, where }, ident(alias), namesFor(table).fresh('overlap'));
  const key = columnsOf(ident(alias), entityKey(table));
  return { columns: key, from, where, groupBy: key, having: ['count(*) > 1'] };
}

const namesFor = ({ columns, key = [] }: Table): Names =>
  new Names([...columns, ...key].map(({ name }) => name));

/** A SELECT of the effective key and `columns`. `rows` must hold all the rows of each key that they touch. */
export function compared(table: Table, rows: CleanedRows, columns: readonly Column[]): string {
  const { key = [], rules: { period, prefer, fill, majority } = NO_RULES } = table;
  const names = namesFor(table);
  const carried = [...new Set([...key, ...carriedColumns(table, columns)])];
  // Computed first, so that they see a row's own period.
  const preferences = prefer.map((item) => ({
    ...item,
    name: names.fresh('preference'),
    sql: print(qualified(item.value, rows.alias)),
  }));
  let sql = select({ ...rows, columns: [...columnsOf(ident(rows.alias), carried), ...preferences.map(as)] });
  const list = carried.map(({ name }) => ident(name));
  if (period)
    sql = cutIntoPieces(
      table,
      period,
      sql,
      [...list, ...preferences.map(({ name }) => name)],
      names.fresh('ends'),
    );

  const keyList = key.map(({ name }) => ident(name)).join(', ');
  const isShared = (column: Column): boolean =>
    [...key, ...(table.declaredKey ?? []), period?.from, period?.to].includes(column);
  const step: Step = {
    ...{ table, names, list, keyList },
    cells: carried.filter((column) => !isShared(column)),
    alone: rows.allKeyed ? 'false' : `num_nulls(${keyList}) > 0`,
  };
  if (prefer.length > 0)
    sql = preferred(
      sql,
      preferences.map((item) => orderItem(item.name, item)),
      fill,
      step,
    );
  if (majority)
    sql = table.repairs === 'rows' ? commonestRows(sql, wholeRow(table), step) : commonestCells(sql, step);
  return sql;
}

interface Step {
  readonly table: Table;
  readonly names: Names;
  /** The columns that each step takes and gives, as SQL. */
  readonly list: readonly string[];
  readonly keyList: string;
  /** Those in which a key's rows may differ. */
  readonly cells: readonly Column[];
  /** Whether a row stands alone. A window takes all such rows for one key. */
  readonly alone: string;
}

export const orderItem = (value: string, { descending, nullsFirst }: SortKey): string =>
  `${value}${descending ? ' DESC' : ''}${descending === nullsFirst ? '' : nullsFirst ? ' NULLS FIRST' : ' NULLS LAST'}`;

function withColumns(sql: string, alias: string, added: readonly Named[]): string {
  return added.length === 0
    ? sql
    : select({ columns: ['*', ...added.map(as)], from: [`${nested(sql)} AS ${alias}`] });
}

/** Each cell that fails its test becomes NULL, and so is no candidate. */
function masked({ list, cells, alone }: Step, tests: readonly string[]): string[] {
  return list.map((name) => {
    const index = cells.findIndex((column) => ident(column.name) === name);
    const [column, test] = [cells[index], tests[index]];
    if (!column || !test) return name;
    // CASE would lose a domain, and a cast back to it might reject the NULL.
    if (column.type.isDomain) return `(SELECT ${name} WHERE ${or(test, alone)}) AS ${name}`;
    return `CASE WHEN ${or(test, alone)} THEN ${name} END AS ${name}`;
  });
}

const whereValued = ({ name }: Column): string => `FILTER (WHERE ${ident(name)} IS DISTINCT FROM NULL)`;

/** With `fill`, a row further down stays too, with just the cells for which no better row has a value. */
function preferred(sql: string, order: readonly string[], fill: boolean, step: Step): string {
  const { names, list, keyList, cells, alone } = step;
  const place = names.fresh('place');
  const ranked = withColumns(sql, 'unranked', [
    { name: place, sql: `rank() OVER (PARTITION BY ${keyList} ORDER BY ${order.join(', ')})` },
  ]);
  const best = (fill ? cells : []).map((column) => ({
    name: names.fresh('best_place'),
    sql: `min(${place}) ${whereValued(column)} OVER (PARTITION BY ${keyList})`,
  }));
  const tests = best.map(({ name }) => `${place} = ${name}`);
  return select({
    columns: fill ? masked(step, tests) : list,
    from: [`${nested(withColumns(ranked, 'unfilled', best))} AS ranked`],
    where: [or(`${place} = 1`, ...tests, alone)],
  });
}

/** Counts the rows that agree on each set of columns. `tests` say whether no others of the key are more. */
function votes(
  sql: string,
  sets: readonly (readonly Column[])[],
  filters: readonly string[],
  { table, names, keyList }: Step,
): { from: string[]; tests: string[] } {
  const counts = sets.map((columns) => {
    const boxes = columns.map((column) => ({ ...boxOf(column, { table }), cell: ident(column.name) }));
    const partition = [keyList, ...boxes.map(({ pack, cell }) => pack(cell))].join(', ');
    const order = boxes.flatMap(({ pack, order, cell }) => order(pack(cell))).join(', ');
    return {
      name: names.fresh('votes'),
      sql: `count(*) OVER (PARTITION BY ${partition}${order && ` ORDER BY ${order}`})`,
    };
  });
  const most = counts.map(({ name }, index) => ({
    name: names.fresh('most_votes'),
    sql: [`max(${name})`, filters[index] ?? [], `OVER (PARTITION BY ${keyList})`].flat().join(' '),
  }));
  return {
    from: [`${nested(withColumns(withColumns(sql, 'uncounted', counts), 'counted', most))} AS voted`],
    tests: counts.map(({ name }, index) => `${name} = ${most[index]?.name}`),
  };
}

function commonestCells(sql: string, step: Step): string {
  const { from, tests } = votes(
    sql,
    step.cells.map((column) => [column]),
    step.cells.map(whereValued),
    step,
  );
  return select({ columns: masked(step, tests), from });
}

function commonestRows(sql: string, row: readonly Column[], step: Step): string {
  const { from, tests } = votes(sql, [row.filter((column) => step.cells.includes(column))], [], step);
  return select({ columns: step.list, from, where: [or(...tests, step.alone)] });
}
