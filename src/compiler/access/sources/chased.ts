import { canFail, guardsFirst } from '../../ir/fallible.js';
import { Names } from '../../names.js';
import { print } from '../../parse/print.js';
import type { TablePlan } from '../../plan/tables.js';
import { comparesRows, entityKey } from '../../rules.js';
import type { Column } from '../../schema.js';
import { columnsOf, ident, keysEqual } from '../../sql/quote.js';
import { boxOf } from '../candidates.js';
import { as, nested, select } from '../../sql/layout.js';
import { and, holds } from '../../sql/logic.js';
import { compared } from '../rules/compared.js';
import { cleanedRows } from '../rules/rows.js';
import { required } from '../../faults.js';
import { takenForMost } from '../steering.js';

/** Rows of a table, under the alias of its first role. */
export interface Rows {
  readonly from: readonly string[];
  readonly where: readonly string[];
}

/** A table with a declared key, split by how many rows a key has. Keys that cannot pass may be left out. */
export interface TableSource {
  /** The rows that stand alone and pass the table's filter. */
  readonly single: Rows & {
    /** The one of their conditions, if any, that is better left until the dimensions have dropped facts. */
    readonly sieve?: string;
  };
  /**
   * A relation with one row for each other key that passes the key's filter: the key, and an array of
   * choices for each column that is read. With whole-row repairs, the arrays run in step.
   */
  readonly chase: string;
  /** Live, the keys of `chase` and perhaps more, as the FROM item `repeated`. Undefined if every key is chased. */
  readonly repeated?: string;
  /** The steady keys, if they were asked for. They are then not in `chase`. */
  readonly steady?: SteadyRows;
}

/** One row for each key. */
export type SteadyRows = Rows & Ends;

/** The number of a column's choices for one key, the least and the greatest. */
export interface Ends {
  readonly size: (column: Column) => string;
  readonly first: (column: Column) => string;
  readonly last: (column: Column) => string;
}

export const cellOf = ({ roles: [role] }: TablePlan, column: Column): string =>
  `${ident(role.alias)}.${ident(column.name)}`;

export const keyOf = (plan: TablePlan): string[] => plan.key.map((column) => cellOf(plan, column));

export const columnsRead = (plan: TablePlan): Column[] => plan.parts.flatMap((part) => part.columns);

/** The table as a FROM item, before the rules that compare a key's rows. `chaseOf` applies those. */
export const sourceRows = (plan: TablePlan): string =>
  `${cleanedRows(plan.table, { columns: columnsRead(plan) })} AS ${ident(plan.roles[0].alias)}`;

/** The key, and these columns. */
export const withKey = ({ key }: TablePlan, columns: readonly Column[]): Column[] => [
  ...new Set([...key, ...columns]),
];

/** The column of `chase` that holds a column's choices, as SQL. */
export function arrayName({ table, key }: TablePlan, column: Column): string {
  if (!key.includes(column)) return ident(column.name);
  return ident(new Names(table.columns.map(({ name }) => name)).fresh(column.name, '_spellings'));
}

/**
 * The table's filter, for the rows where `standsAlone` holds. A row of a repeated key may be in no repair, so
 * nothing that can fail is evaluated on it.
 */
export function filterOfSingle({ filter, roles }: TablePlan, standsAlone: string): string[] {
  const safe = filter.filter((conjunct) => !canFail(conjunct, roles));
  const inTurn =
    safe.length < filter.length ? [holds(and(standsAlone, ...guardsFirst(filter, roles).map(print)))] : [];
  return [...safe.map(print), ...inTurn];
}

/** Whether a row has the key of the FROM item `repeated`. */
export function sameKeyAs({ table, roles: [{ alias }] }: TablePlan): string[] {
  const key = entityKey(table);
  return keysEqual(key, columnsOf('repeated', key), columnsOf(ident(alias), key));
}

/** Whether a row's key is in `keys`, a FROM item whose alias is `repeated`. */
export const isAmong = (plan: TablePlan, keys: string): string =>
  `EXISTS ${nested(select({ columns: [], from: [keys], where: sameKeyAs(plan) }))}`;

/** The rows that the rules leave, given all the rows of some keys. */
export function preparedAmong(plan: TablePlan, rows: Rows): Rows {
  const { table, roles } = plan;
  if (!comparesRows(table)) return rows;
  const [{ alias }] = roles;
  const prepared = compared(table, { ...rows, alias, allKeyed: true }, columnsRead(plan));
  return { from: [`${nested(prepared)} AS ${ident(alias)}`], where: [] };
}

/** The SELECT for `chase`, given all the rows of its keys. It may leave out a key of which no row passes one of `tests`. */
export function chaseOf(plan: TablePlan, source: Rows, tests: readonly string[] = []): string {
  const { table, roles } = plan;
  const alias = ident(roles[0].alias);
  const rows = preparedAmong(plan, source);
  const key = keyOf(plan);
  const boxes = columnsRead(plan).map((column) => ({
    ...boxOf(column, plan),
    name: arrayName(plan, column),
    cell: cellOf(plan, column),
  }));
  if (table.repairs === 'cells') {
    const choices = boxes.map(({ name, cell, choices }) => as({ name, sql: choices(cell) }));
    const having = tests.filter((test) => test !== 'true').map((test) => `bool_or(${test})`);
    return select({ ...rows, columns: [...key, ...choices], groupBy: key, having });
  }

  const distinctRows = select({
    ...rows,
    distinct: true,
    columns: [...key, ...boxes.map(({ name, cell, pack }) => as({ name, sql: pack(cell) }))],
    orderBy: boxes.flatMap(({ name, order }) => order(name)),
  });
  return select({
    columns: [...key, ...boxes.map(({ name }) => `array_agg(${alias}.${name}) AS ${name}`)],
    from: [`${nested(distinctRows)} AS ${alias}`],
    groupBy: key,
  });
}

/** The rows whose key is not in `keys`, a FROM item whose alias is `repeated`, and which pass the table's filter. */
export function rowsNotAmong(plan: TablePlan, from: readonly string[], keys: string): Rows {
  const isAlone = `repeated.${ident(required(plan.key[0]).name)} IS NOT DISTINCT FROM NULL`;
  return {
    from: [...from, `LEFT JOIN ${keys} ON ${sameKeyAs(plan).join(' AND ')}`],
    // Of NOT EXISTS the planner may expect that no row is left, or hash the facts in place of the keys.
    where: [takenForMost(isAlone), ...filterOfSingle(plan, isAlone)],
  };
}
