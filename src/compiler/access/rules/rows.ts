import { comparesRows } from '../../../schema/rules.js';
import { needsChase, type Column, type Table } from '../../../schema/schema.js';
import { tableRef, type Sql } from '../../sql/expressions.js';
import { aliased } from '../../sql/from.js';
import { cleaned } from './cleaned.js';
import { columnsToCompare, compared } from './compared.js';
import { numbered } from './numbered.js';
import { voters } from './voters.js';

/** The one place where a table's rows come from. Without rules, that is its name. */

export interface RowOptions {
  /** Those that are read, beside the effective key. Default: all that the session may read. */
  readonly columns?: readonly Column[] | undefined;
  readonly only?: boolean | undefined;
}

/**
 * The rows of which repairs are taken, as a relation. They have the table's columns and those
 * of its effective key, `table.key`; a row with a NULL in that key stands alone. Copies stay, so they can be
 * counted. Under `cells`, a value that `fill` or `majority` rules out is NULL. A column that a dependency
 * determines still has the row's own value: see `dimensionOf`.
 */
export function preparedRows(table: Table, { columns = readable(table), only }: RowOptions = {}): Sql {
  const rows = cleanedRows(table, { columns, only });
  if (!needsChase(table) || !comparesRows(table)) return rows;
  return compared(table, { alias: table.name, from: [aliased(rows, table.name)] }, columns);
}

/**
 * The same before the rules that compare a key's rows, and with the columns that those read. It is cheap, and a
 * key with one row here has just that row prepared. So a query compares the rows of the repeated keys alone.
 */
export function cleanedRows(table: Table, { columns = readable(table), only }: RowOptions = {}): Sql {
  const needed = columnsToCompare(table, columns);
  const { within: wide, numberings } = table;
  if (numberings) {
    const own = table.columns.filter((column) => !numberings.some((each) => each.column === column));
    const plain = { ...table, columns: own, numberings: undefined };
    return numbered(table, cleanedRows(plain, { only }), needed);
  }
  if (!wide) return cleaned(table, tableRef(table, only), needed);
  return voters(table, wide, [...(table.key ?? []), ...needed], (rows, read) =>
    preparedRows(rows, { columns: read, only }),
  );
}

const readable = ({ columns }: Table): Column[] => columns.filter(({ isDenied }) => !isDenied);
