import { nested, select } from '../../sql/layout.js';
import { compared } from '../rules/compared.js';
import { cleanedRows } from '../rules/rows.js';
import { comparesRows, entityKey, plainColumn, type KeyColumn } from '../../rules.js';
import type { Column, Table } from '../../schema.js';
import { columnsOf, ident, keysEqual } from '../../sql/quote.js';
import { chooseAmong } from './choice.js';

/** The alias of a table's own rows. */
export const RAW = 'raw';

/** A stored row's address. Only the names matter. */
export const ADDRESS = ['tableoid', 'ctid'].map((name) => plainColumn(name, 'int8'));

/** A table's rows, as far as one place in a query reads them. */
export class Source {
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

  /** The rows after the rules that look at one row at a time, as an item of FROM. */
  cleaned(alias: string, columns = this.columns): string {
    const table = { ...this.table, columns: [...this.table.columns, ...ADDRESS] };
    return `${cleanedRows(table, { columns, only: this.only })} AS ${alias}`;
  }

  sameKey(left: string, right: string): string[] {
    return keysEqual(this.key, columnsOf(left, this.key), columnsOf(right, this.key));
  }

  /** The chosen rows of the keys that pass `where`, which no row without a key may pass. */
  choose(alias: string, where: readonly string[]): string {
    const { rules, repairs } = this.table;
    const needed = repairs === 'rows' ? this.table.columns : this.columns;
    // Of cells, the choice takes the majority anyway.
    const table =
      repairs === 'cells' && rules ? { ...this.table, rules: { ...rules, majority: false } } : this.table;
    const rows = { alias, from: [this.cleaned(alias, needed)], where };
    if (!comparesRows(table)) return chooseAmong(table, rows, this.columns);
    const prepared = nested(compared(table, { ...rows, allKeyed: true }, needed));
    return chooseAmong(table, { alias, from: [`${prepared} AS ${alias}`], where: [] }, this.columns);
  }
}

/** The chosen rows of the keys that pass `where`, with these columns and with what the rules add to `entityKey`. */
export function chosenAmong(
  table: Table,
  columns: readonly Column[],
  alias: string,
  where: readonly string[],
): string {
  const source = new Source(table, columns, false);
  const rows = source.choose(alias, where);
  const added = source.key.flatMap(({ name, added }) => {
    if (!added) return [];
    return `${added.kind === 'nullable' ? `ARRAY[${ident(added.column.name)}]` : 'true'} AS ${ident(name)}`;
  });
  return added.length > 0
    ? select({ columns: ['*', ...added], from: [`${nested(rows)} AS ${alias}`] })
    : rows;
}
