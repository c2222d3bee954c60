import { isNumeric, type ResultColumn, type TextResult, type TextRow } from '../../results/types.js';
import { printable } from '../../text/printable.js';
import { colored, drawBars, GLYPHS, looseRows, rangesIn } from './bars.js';
import type { Formatter } from './format.js';
import { drawGrid, GAP, totalWidth, widthOf, type GridColumn } from './grid.js';
import type { Screen } from './terminal.js';

const BAR_WIDTH = { least: 8, most: 40 };

/** Holds the rows back, since widths and the scale of the bars depend on all of them. */
export function tableFormatter(columns: readonly ResultColumn[], screen: Screen): Formatter {
  const rows: TextRow[] = [];
  return {
    start: '',
    row(row) {
      rows.push(row);
      return '';
    },
    end: () => drawTable({ columns, rows }, screen),
  };
}

/** On a terminal with room for them, each range is followed by its bar. */
export function drawTable(result: TextResult, screen: Screen): string {
  const columns = result.columns.map((column, index): GridColumn => ({
    heading: printable(column.name),
    cells: result.rows.map((row) => printable(row[index] ?? 'NULL')),
    kind: isNumeric(column) ? 'number' : 'text',
  }));
  const ranges = Number.isFinite(screen.width) && result.rows.length > 0 ? rangesIn(result.columns) : [];
  const spare = ranges.length > 0 ? screen.width - totalWidth(columns.map(widthOf)) : 0;
  const width = Math.min(BAR_WIDTH.most, Math.floor(spare / (ranges.length || 1)) - GAP.length);
  if (width < BAR_WIDTH.least) return `${drawGrid(columns, screen).join('\n')}\n`;

  for (const range of ranges.toReversed()) {
    const cells = drawBars(result, range, width, screen.paint);
    columns.splice((range.plain ?? range.lub) + 1, 0, { heading: '', cells, kind: 'bar' });
  }
  const legend = [
    `${GLYPHS.range} glb to lub`,
    result.rows.some(looseRows(result)) && `${GLYPHS.loose} not tight`,
    ranges.some((range) => range.plain !== undefined) && `${GLYPHS.plain} plain SQL`,
  ];
  return `${[...drawGrid(columns, screen), colored(legend.filter(Boolean).join('   '), screen.paint)].join('\n')}\n`;
}
