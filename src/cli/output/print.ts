import { csvFormatter } from './csv.js';
import { jsonFormatter } from './json.js';
import type { Format, Formatter, Result, ResultColumn } from './result.js';
import { tableFormatter } from './table.js';
import { standardScreen } from './terminal.js';

export function formatterFor(format: Format, columns: readonly ResultColumn[]): Formatter {
  if (format === 'csv') return csvFormatter(columns);
  if (format === 'json') return jsonFormatter(columns);
  return tableFormatter(columns, standardScreen());
}

/** Prints rows that are already in memory. */
export function printResult({ columns, rows }: Result, format: Format): void {
  const formatter = formatterFor(format, columns);
  process.stdout.write(formatter.start + rows.map((row) => formatter.row(row)).join('') + formatter.end());
}
