import { required } from '../../../errors.js';
import { comparesRows, entityKey } from '../../../schema/rules.js';
import type { Column } from '../../../schema/schema.js';
import { Names } from '../../../sql-text/identifiers.js';
import { canFail, guardsFirst } from '../../ir/fallible.js';
import type { TablePlan } from '../../plan/tables.js';
import { col, cols, keysMatch, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased, leftJoin, type FromItem } from '../../sql/from.js';
import { and, holds, lacksValue } from '../../sql/logic.js';
import { as, exists, namesOf, select, type Query } from '../../sql/queries.js';
import { boxOf } from '../candidates.js';
import { compared } from '../rules/compared.js';
import { cleanedRows } from '../rules/rows.js';
import { takenForMost } from '../steering.js';

/** Rows of a table, under the alias of its first role. */
export interface Rows {
  readonly from: readonly FromItem[];
  readonly where: readonly Sql[];
}

/** A table with a declared key, split by how many rows a key has. Keys that cannot pass may be left out. */
export interface TableSource {
  /** The rows that stand alone and pass the table's filter. */
  readonly single: Rows & {
    /** The one of their conditions, if any, that is better left until the dimensions have dropped facts. */
    readonly sieve?: Sql;
  };
  /**
   * A relation with one row for each other key that passes the key's filter: the key, and an array of
   * choices for each column that is read. With whole-row repairs, the arrays run in step.
   */
  readonly chase: Sql;
  /** Live, the keys of `chase` and perhaps more, as the FROM item `repeated`. Undefined if every key is chased. */
  readonly repeated?: FromItem;
  /** The steady keys, if they were asked for. They are then not in `chase`. */
  readonly steady?: SteadyRows;
}

/** One row for each key. */
export type SteadyRows = Rows & CandidateEnds;

/** The number of a column's choices for one key, the least and the greatest. */
export interface CandidateEnds {
  readonly size: (column: Column) => Sql;
  readonly first: (column: Column) => Sql;
  readonly last: (column: Column) => Sql;
}

export const cellOf = ({ roles: [role] }: TablePlan, column: Column): Sql => col(role.alias, column.name);

export const keyOf = (plan: TablePlan): Sql[] => cols(plan.roles[0].alias, plan.key);

export const columnsRead = (plan: TablePlan): Column[] => plan.parts.flatMap((part) => part.columns);

/** The table as a FROM item, before the rules that compare a key's rows. `chaseOf` applies those. */
export const sourceRows = (plan: TablePlan): FromItem =>
  aliased(cleanedRows(plan.table, { columns: columnsRead(plan) }), plan.roles[0].alias);

/** The key, and these columns. */
export const withKey = ({ key }: TablePlan, columns: readonly Column[]): Column[] => [
  ...new Set([...key, ...columns]),
];

/** The column of `chase` that holds a column's choices. */
export function arrayName({ table, key }: TablePlan, column: Column): string {
  if (!key.includes(column)) return column.name;
  return new Names(namesOf(table.columns)).fresh(column.name, '_spellings');
}

/**
 * The table's filter, for the rows where `standsAlone` holds. A row of a repeated key may be in no repair, so
 * nothing that can fail is evaluated on it.
 */
export function filterOfSingle({ filter, roles }: TablePlan, standsAlone: Sql): Sql[] {
  const safe = filter.filter((conjunct) => !canFail(conjunct, roles));
  const inTurn =
    safe.length < filter.length ? [holds(and(standsAlone, ...guardsFirst(filter, roles).map(toSql)))] : [];
  return [...safe.map(toSql), ...inTurn];
}

/** Whether a row has the key of the FROM item `repeated`. */
export function sameKeyAs({ table, roles: [{ alias }] }: TablePlan): Sql[] {
  const key = entityKey(table);
  return keysMatch(key, cols('repeated', key), cols(alias, key));
}

/** A relation of keys, as the FROM item `repeated`. */
export const asRepeated = (keys: Sql): FromItem => aliased(keys, 'repeated');

/** Whether a row's key is in `keys`, a FROM item whose alias is `repeated`. */
export const isAmong = (plan: TablePlan, keys: FromItem): Sql => exists(keys, ...sameKeyAs(plan));

/** The rows that the rules leave, given all the rows of some keys. */
export function preparedAmong(plan: TablePlan, rows: Rows): Rows {
  const { table, roles } = plan;
  if (!comparesRows(table)) return rows;
  const [{ alias }] = roles;
  const prepared = compared(table, { ...rows, alias, allKeyed: true }, columnsRead(plan));
  return { from: [aliased(prepared, alias)], where: [] };
}

/** The SELECT for `chase`, given all the rows of its keys. */
export function chaseOf(plan: TablePlan, source: Rows): Query {
  const [{ alias }] = plan.roles;
  const rows = preparedAmong(plan, source);
  const key = keyOf(plan);
  const boxes = columnsRead(plan).map((column) => ({
    ...boxOf(column, plan),
    name: arrayName(plan, column),
    cell: cellOf(plan, column),
  }));
  if (plan.table.repairs === 'cells') {
    const choices = boxes.map(({ name, cell, choices }) => as(choices(cell), name));
    return select({ ...rows, columns: [...key, ...choices], groupBy: key });
  }

  const distinctRows = select({
    ...rows,
    distinct: true,
    columns: [...key, ...boxes.map(({ name, cell, pack }) => as(pack(cell), name))],
    orderBy: boxes.flatMap(({ name, order }) => order(col(name))),
  });
  return select({
    columns: [...key, ...boxes.map(({ name }) => as(sql`array_agg(${col(alias, name)})`, name))],
    from: [aliased(distinctRows, alias)],
    groupBy: key,
  });
}

/** The rows whose key is not in `keys`, a FROM item whose alias is `repeated`, and which pass the table's filter. */
export function rowsNotAmong(plan: TablePlan, from: readonly FromItem[], keys: FromItem): Rows {
  const isAlone = lacksValue(col('repeated', required(plan.key[0]).name));
  return {
    from: [...from, leftJoin(keys, ...sameKeyAs(plan))],
    // Of NOT EXISTS the planner may expect that no row is left, or hash the facts in place of the keys.
    where: [takenForMost(isAlone), ...filterOfSingle(plan, isAlone)],
  };
}
