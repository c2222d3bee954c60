import type { ResultColumn, TextResult } from '../../results/types.js';
import { note } from '../messages.js';
import { csvFormatter, sheetFormatter } from './csv.js';
import type { Format, Formatter } from './format.js';
import { jsonFormatter } from './json.js';
import { tableFormatter } from './table.js';
import { standardScreen } from './terminal.js';

// A script prints several results. Each of these is for the whole output.
let hasMark = false;
let hasWarned = false;

function warnOfFormula(): void {
  if (!hasWarned)
    note('a spreadsheet would run some of this text as a formula; --format sheet is safe to open');
  hasWarned = true;
}

export function formatterFor(format: Format, columns: readonly ResultColumn[]): Formatter {
  if (format === 'csv') return csvFormatter(columns, warnOfFormula);
  if (format === 'sheet') {
    const formatter = sheetFormatter(columns, !hasMark);
    hasMark = true;
    return formatter;
  }
  if (format === 'json') return jsonFormatter(columns);
  return tableFormatter(columns, standardScreen());
}

/** Prints rows that are already in memory. */
export function printResult({ columns, rows }: TextResult, format: Format): void {
  const formatter = formatterFor(format, columns);
  process.stdout.write(formatter.start + rows.map((row) => formatter.row(row)).join('') + formatter.end());
}
