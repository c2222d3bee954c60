import { required } from '../../errors.js';
import { comparesRows, entityKey } from '../../schema/rules.js';
import type { Column, KeyColumn, Table } from '../../schema/schema.js';
import { col, cols, keysMatch, type Sql } from '../sql/expressions.js';
import { aliased, leftJoin, type FromItem } from '../sql/from.js';
import { and, lacksValue } from '../sql/logic.js';
import { exists, type Select } from '../sql/queries.js';
import { compared, repeatedKeys } from './rules/compared.js';
import { cleanedRows } from './rules/rows.js';

/** Some of a table's rows, under its alias. */
export interface Rows {
  readonly from: readonly FromItem[];
  readonly where: readonly Sql[];
}

/** A relation of some of a table's keys. A key may be listed twice. */
export type KeyList = Sql | FromItem;

/** The binder gives no table of the query this alias. */
const listed = (keys: KeyList): FromItem => ('kind' in keys ? aliased(keys, 'repeated') : keys);

/**
 * A table with a declared key, as one place in a query reads it. Star blocks and the chosen repair both tell its keys
 * with one row from the others by these.
 */
export class TableRows {
  /** What tells the rows that must be looked at together. With a period, those are all of a thing's history. */
  readonly entity: readonly KeyColumn[];

  constructor(
    readonly table: Table,
    readonly alias: string,
    readonly columns: readonly Column[],
    readonly only = false,
  ) {
    this.entity = entityKey(table);
  }

  as(alias: string, columns = this.columns, table = this.table): TableRows {
    return new TableRows(table, alias, columns, this.only);
  }

  /** After the rules that look at one row at a time. */
  get item(): FromItem {
    return aliased(cleanedRows(this.table, this), this.alias);
  }

  where(...where: Sql[]): Rows {
    return { from: [this.item], where };
  }

  cell({ name }: Column): Sql {
    return col(this.alias, name);
  }

  sameKeyAs(other: string): Sql[] {
    return keysMatch(this.entity, cols(other, this.entity), cols(this.alias, this.entity));
  }

  isAmong(keys: KeyList): Sql {
    const item = listed(keys);
    return exists(item, ...this.sameKeyAs(required(item.alias)));
  }

  /** Of NOT EXISTS the planner may expect that no row is left, or hash the rows in place of the keys. */
  antiJoin(...lists: KeyList[]): { joins: FromItem[]; isUnlisted: Sql } {
    const items = lists.map(listed);
    return {
      joins: items.map((item) => leftJoin(item, ...this.sameKeyAs(required(item.alias)))),
      isUnlisted: and(
        ...items.map(({ alias }) => lacksValue(col(required(alias), required(this.entity[0]).name))),
      ),
    };
  }

  /** The keys that have several of these rows. */
  repeatedKeys(rows = this.as(this.alias, []).where()): Select {
    return repeatedKeys(this.table, { ...rows, alias: this.alias });
  }

  /** What the rules that compare a key's rows leave, given all the rows of some keys. */
  prepared(rows: Rows): Rows {
    const { table, alias, columns } = this;
    if (!comparesRows(table)) return rows;
    return {
      from: [aliased(compared(table, { ...rows, alias, allKeyed: true }, columns), alias)],
      where: [],
    };
  }
}
