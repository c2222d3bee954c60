import { comparesRows, entityKey, plainColumn } from '../../../schema/rules.js';
import type { Column, KeyColumn, Table } from '../../../schema/schema.js';
import { col, cols, keysMatch, sql, star, type Sql } from '../../sql/expressions.js';
import { aliased, type FromItem } from '../../sql/from.js';
import { TRUE } from '../../sql/logic.js';
import { as, select, type Query } from '../../sql/queries.js';
import { compared } from '../rules/compared.js';
import { cleanedRows } from '../rules/rows.js';
import { chooseAmong } from './choice.js';

/** The alias of a table's own rows. */
export const RAW = 'raw';

/** A stored row's address. Only the names matter. */
export const ADDRESS = ['tableoid', 'ctid'].map((name) => plainColumn(name, 'int8'));

/** A table's rows, as far as one place in a query reads them. */
export class ChosenSource {
  /** What tells the rows that must be looked at together. With a period, they give several chosen rows. */
  readonly key: readonly KeyColumn[];
  /** Those that are read, and the declared key. */
  readonly columns: readonly Column[];

  constructor(
    readonly table: Table,
    read: readonly Column[],
    private readonly only: boolean,
  ) {
    this.key = entityKey(table);
    this.columns = table.columns.filter(
      (column) => read.includes(column) || table.declaredKey?.includes(column),
    );
  }

  /** The rows after the rules that look at one row at a time. */
  cleaned(alias: string, columns = this.columns): FromItem {
    const table = { ...this.table, columns: [...this.table.columns, ...ADDRESS] };
    return aliased(cleanedRows(table, { columns, only: this.only }), alias);
  }

  sameKey(left: string, right: string): Sql[] {
    return keysMatch(this.key, cols(left, this.key), cols(right, this.key));
  }

  /** The chosen rows of the keys that pass `where`, which no row without a key may pass. */
  choose(alias: string, where: readonly Sql[]): Query {
    const { rules, repairs } = this.table;
    const needed = repairs === 'rows' ? this.table.columns : this.columns;
    // Of cells, the choice takes the majority anyway.
    const table =
      repairs === 'cells' && rules ? { ...this.table, rules: { ...rules, majority: false } } : this.table;
    const rows = { alias, from: [this.cleaned(alias, needed)], where };
    if (!comparesRows(table)) return chooseAmong(table, rows, this.columns);
    const prepared = compared(table, { ...rows, allKeyed: true }, needed);
    return chooseAmong(table, { alias, from: [aliased(prepared, alias)], where: [] }, this.columns);
  }
}

/** The chosen rows of the keys that pass `where`, with these columns and with what the rules add to `entityKey`. */
export function chosenAmong(
  table: Table,
  columns: readonly Column[],
  alias: string,
  where: readonly Sql[],
): Query {
  const source = new ChosenSource(table, columns, false);
  const rows = source.choose(alias, where);
  const added = source.key.flatMap(({ name, added }) => {
    if (!added) return [];
    return as(added.kind === 'nullable' ? sql`ARRAY[${col(added.column.name)}]` : TRUE, name);
  });
  return added.length > 0 ? select({ columns: [star(), ...added], from: [aliased(rows, alias)] }) : rows;
}
