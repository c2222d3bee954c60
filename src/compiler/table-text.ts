import { chosenAmong } from './access/chosen/choice.js';
import { cleaned } from './access/rules/cleaned.js';
import { compared, repeatedKeys } from './access/rules/compared.js';
import { cleanedRows, preparedRows, type RowOptions } from './access/rules/rows.js';
import { keysIn } from './access/sources/live.js';
import { bitOf, isMarked } from './access/sources/sieve.js';
import type { Column, Table } from '../schema/schema.js';
import { TableRows } from './access/table-rows.js';
import { verbatim, type Sql } from './sql/expressions.js';
import { printOperand } from './sql/print.js';
import { aliased } from './sql/from.js';
import { cteRef, select, selectAll, withCtes, written } from './sql/queries.js';

/**
 * The compiler's way to read a table, as text for the statements of the store and of the diagnoses. Each relation can
 * stand in FROM, before an alias. A `condition` is text over a row `r`.
 */

export const cleanedText = (table: Table, options?: RowOptions): string =>
  printOperand(cleanedRows(table, options));

export const preparedText = (table: Table, options?: RowOptions): string =>
  printOperand(preparedRows(table, options));

/** The effective key of the raw rows that a SELECT gives. */
export function cleanedKeysText(table: Table, rows: string): string {
  const raw = { name: 'raw', body: written(rows) };
  return printOperand(withCtes([raw], selectAll(aliased(cleaned(table, cteRef(raw.name), []), 'keys'))));
}

const rowsThatPass = (rows: Sql, condition: string): Parameters<typeof compared>[1] => ({
  alias: 'r',
  from: [aliased(rows, 'r')],
  where: [verbatim(`(${condition})`)],
  allKeyed: true,
});

export const repeatedKeysText = (table: Table, condition: string): string =>
  printOperand(select(repeatedKeys(table, rowsThatPass(cleanedRows(table, { columns: [] }), condition))));

/** `rows` is a relation of cleaned rows. */
export const comparedText = (
  table: Table,
  columns: readonly Column[],
  rows: string,
  condition = 'true',
): string => printOperand(compared(table, rowsThatPass(verbatim(rows), condition), columns));

export const chosenText = (table: Table, columns: readonly Column[], condition: string): string =>
  printOperand(chosenAmong(new TableRows(table, 'r', columns), verbatim(`(${condition})`)));

/** A CTE of keys, in the form by which the table's index finds their rows. */
export const keysText = (table: Table, cte: string): string =>
  printOperand(selectAll(keysIn(cteRef(cte), { table })));

export const sieveBitText = (table: Table, layer: number, mask: number): string =>
  printOperand(bitOf(table, 'r', layer, mask));

export const isMarkedText = (table: Table, cte: string): string =>
  printOperand(isMarked(table, 'r', cteRef(cte)));
