import stringWidth from 'string-width';
import type { Screen } from './terminal.js';

export interface GridColumn {
  readonly heading: string;
  /** Printable already. */
  readonly cells: readonly string[];
  /** Numbers align right. Only text is wrapped. */
  readonly kind: 'text' | 'number' | 'bar';
}

export const GAP = '  ';
const NARROWEST_TEXT = 12;

export function widthOf({ heading, cells }: GridColumn): number {
  return cells.reduce((widest, cell) => Math.max(widest, stringWidth(cell)), stringWidth(heading));
}

export function totalWidth(widths: readonly number[]): number {
  return widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);
}

/** Lays columns out within the screen's width, and loses nothing: text wraps, or else each row becomes a list. */
export function drawGrid(columns: readonly GridColumn[], screen: Screen): string[] {
  const widths = fit(columns, screen.width);
  if (!widths) return drawRecords(columns, screen);

  const draw = (cells: readonly string[]): string[] => {
    const wrapped = cells.map((cell, index) => wrap(cell, widths[index] ?? 0));
    return Array.from({ length: Math.max(1, ...wrapped.map((lines) => lines.length)) }, (_, line) =>
      wrapped
        .map((lines, index) => pad(lines[line] ?? '', widths[index] ?? 0, columns[index]?.kind === 'number'))
        .join(GAP)
        .trimEnd(),
    );
  };
  return [
    ...draw(columns.map((column) => column.heading)).map((line) => screen.paint('bold', line)),
    screen.paint('dim', widths.map((width) => '─'.repeat(width)).join(GAP)),
    ...rowsOf(columns).flatMap(draw),
  ];
}

function rowsOf(columns: readonly GridColumn[]): string[][] {
  return (columns[0]?.cells ?? []).map((_, row) => columns.map((column) => column.cells[row] ?? ''));
}

/** Narrows the widest text columns until all fit. */
function fit(columns: readonly GridColumn[], room: number): number[] | undefined {
  const natural = columns.map(widthOf);
  if (totalWidth(natural) <= room) return natural;
  for (let cap = room; cap >= NARROWEST_TEXT; cap--) {
    const widths = natural.map((width, index) =>
      columns[index]?.kind === 'text' ? Math.min(width, cap) : width,
    );
    if (totalWidth(widths) <= room) return widths;
  }
  return undefined;
}

function drawRecords(columns: readonly GridColumn[], { width, paint }: Screen): string[] {
  const labels = columns.map((column) => column.heading);
  const labelWidth = Math.max(...labels.map((label) => stringWidth(label)));
  const rows = rowsOf(columns);
  if (rows.length === 0) return wrap(labels.join(GAP), width);
  return rows.flatMap((cells) => [
    paint('dim', '─'.repeat(width)),
    ...cells.flatMap((cell, index) => wrap(pad(labels[index] ?? '', labelWidth, false) + GAP + cell, width)),
  ]);
}

function pad(text: string, width: number, onTheLeft: boolean): string {
  const space = ' '.repeat(Math.max(0, width - stringWidth(text)));
  return onTheLeft ? space + text : text + space;
}

const graphemes = new Intl.Segmenter();

function wrap(text: string, width: number): string[] {
  if (stringWidth(text) <= width) return [text];
  const lines: string[] = [];
  let [line, used] = ['', 0];
  for (const { segment } of graphemes.segment(text)) {
    const needed = stringWidth(segment);
    if (used + needed > width) {
      // After the last space or comma, if there is one.
      const cut = Math.max(line.lastIndexOf(' '), line.lastIndexOf(',')) + 1 || line.length;
      lines.push(line.slice(0, cut));
      line = line.slice(cut);
      used = stringWidth(line);
    }
    line += segment;
    used += needed;
  }
  return [...lines, line];
}
