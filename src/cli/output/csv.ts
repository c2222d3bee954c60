import type { ResultColumn, TextRow } from '../../results/types.js';
import type { Formatter } from './format.js';

const BYTE_ORDER_MARK = '\ufeff';
// Some spreadsheets skip blanks first, and some take the full-width signs too.
const FORMULA = /^(?:[\t\r\n]|[\s\0]*[=+\-@＝＋－＠])/;
const NUMBER = /^-\d[\d.]*(e[+-]?\d+)?$/i;

/** As COPY writes it: NULL is an empty field, and an empty string is quoted. */
export function csvFormatter(columns: readonly ResultColumn[], onFormula: () => void): Formatter {
  return formatter(columns, (value, isFormula) => {
    if (isFormula) onFormula();
    return /^$|^\\\.$|[",\r\n]/.test(value) ? quoted(value) : value;
  });
}

/** For spreadsheets, which need the mark to read UTF-8, and may split at a semicolon or a tab too. */
export function sheetFormatter(columns: readonly ResultColumn[], opensFile: boolean): Formatter {
  const csv = formatter(columns, (value, isFormula) => {
    if (isFormula) return quoted(`'${value}`);
    return /^$|[",;\t\r\n]/.test(value) ? quoted(value) : value;
  });
  return { ...csv, start: (opensFile ? BYTE_ORDER_MARK : '') + csv.start };
}

function formatter(
  columns: readonly ResultColumn[],
  field: (value: string, isFormula: boolean) => string,
): Formatter {
  const line = (row: TextRow): string => {
    const fields = row.map((value, index) => {
      if (value === null) return '';
      return field(value, FORMULA.test(value) && !(columns[index]?.kind === 'number' && NUMBER.test(value)));
    });
    return `${fields.join(',')}\n`;
  };
  return { start: line(columns.map((column) => column.name)), row: line, end: () => '' };
}

const quoted = (value: string): string => `"${value.replaceAll('"', '""')}"`;
