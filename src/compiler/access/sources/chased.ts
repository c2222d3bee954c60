import type { Column } from '../../../schema/schema.js';
import { Names } from '../../../sql-text/identifiers.js';
import { canFail, guardsFirst } from '../../ir/fallible.js';
import type { TablePlan } from '../../plan/tables.js';
import { col, cols, sql, type Sql } from '../../sql/expressions.js';
import { toSql } from '../../sql/from-parse-tree.js';
import { aliased } from '../../sql/from.js';
import { and, holds, not } from '../../sql/logic.js';
import { as, namesOf, select, type Query } from '../../sql/queries.js';
import { boxOf } from '../candidates.js';
import { expectMostToPass } from '../steering.js';
import { TableRows, type KeyList, type Rows } from '../table-rows.js';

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
  /** Live, the keys of `chase` and perhaps more. Undefined if every key is chased. */
  readonly repeated?: KeyList;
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

export const keyOf = (plan: TablePlan): Sql[] => cols(plan.roles[0].alias, plan.key);

export const columnsRead = (plan: TablePlan): Column[] => plan.parts.flatMap((part) => part.columns);

/** The key, and these columns. */
export const withKey = ({ key }: TablePlan, columns: readonly Column[]): Column[] => [
  ...new Set([...key, ...columns]),
];

/** The column of `chase` that holds a column's choices. */
export function arrayName({ table, key }: TablePlan, column: Column): string {
  if (!key.includes(column)) return column.name;
  return new Names(namesOf(table.columns)).fresh(column.name, '_spellings');
}

/** A table's rows as a star block reads them, under the alias of its first role. */
export class PlannedRows extends TableRows {
  readonly key: readonly Sql[];
  readonly keyFilter: readonly Sql[];

  constructor(readonly plan: TablePlan) {
    super(plan.table, plan.roles[0].alias, columnsRead(plan));
    this.key = keyOf(plan);
    this.keyFilter = plan.keyFilter.map(toSql);
  }

  /**
   * The table's filter, for the rows where `standsAlone` holds. A row of a repeated key may be in no repair, so
   * nothing that can fail is evaluated on it.
   */
  filter(standsAlone: Sql): Sql[] {
    const { filter, roles } = this.plan;
    const safe = filter.filter((conjunct) => !canFail(conjunct, roles)).map(toSql);
    if (safe.length === filter.length) return safe;
    return [...safe, holds(and(standsAlone, ...guardsFirst(filter, roles).map(toSql)))];
  }

  /** The rows of `item` that pass the table's filter, but for those of `keys`. */
  except(keys: KeyList, item = this.item): Rows {
    const { filter, roles } = this.plan;
    if (filter.some((conjunct) => canFail(conjunct, roles))) return this.exceptByJoin(keys, item);
    return { from: [item], where: [not(this.isAmong(keys)), ...filter.map(toSql)] };
  }

  exceptByJoin(keys: KeyList, item = this.item): Rows {
    const { joins, isUnlisted } = this.antiJoin(keys);
    return { from: [item, ...joins], where: [expectMostToPass(isUnlisted), ...this.filter(isUnlisted)] };
  }

  /** The SELECT for `chase`, given all the rows of its keys. */
  chase(source: Rows): Query {
    const { plan, alias, key } = this;
    const rows = this.prepared(source);
    const boxes = this.columns.map((column) => ({
      ...boxOf(column, plan),
      name: arrayName(plan, column),
      cell: this.cell(column),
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
}
