import type { Formatter, ResultColumn, Row } from './result.js';

/** As COPY writes it: NULL is an empty field, and an empty string is quoted. */
export function csvFormatter(columns: readonly ResultColumn[]): Formatter {
  return { start: line(columns.map((column) => column.name)), row: line, end: () => '' };
}

function line(row: Row): string {
  return `${row.map(field).join(',')}\n`;
}

function field(value: string | null): string {
  if (value === null) return '';
  return /^$|^\\\.$|[",\r\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
}
