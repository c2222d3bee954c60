import type { ResultColumn, TextResult, TextRow } from '../../results/types.js';
import type { Paint } from './terminal.js';

/** The indexes of an aggregate's columns. */
export interface BarColumns {
  readonly glb: number;
  readonly lub: number;
  readonly plain: number | undefined;
}

export const GLYPHS = { certain: '█', range: '▒', loose: '░', exact: '│', plain: '×' } as const;

/** The numeric pairs `x_glb, x_lub`, each with the `x_plain` that may follow it. */
export function rangesIn(columns: readonly ResultColumn[]): BarColumns[] {
  return columns.flatMap(({ name, kind, isArray }, glb) => {
    const stem = name.slice(0, -'_glb'.length);
    const isPair = name.endsWith('_glb') && columns[glb + 1]?.name === `${stem}_lub`;
    if (!isPair || kind !== 'number' || isArray) return [];
    return [{ glb, lub: glb + 1, plain: columns[glb + 2]?.name === `${stem}_plain` ? glb + 2 : undefined }];
  });
}

export function looseRows({ columns }: TextResult): (row: TextRow) => boolean {
  const tight = columns.findLastIndex(({ name, kind }) => name === 'tight' && kind === 'boolean');
  return (row) => row[tight] === 'f';
}

/**
 * One bar for each row, on a scale that holds zero and all of the column's values: solid from zero
 * to the nearer bound, shaded from glb to lub. Floats only place characters here; they are never printed.
 */
export function drawBars(result: TextResult, range: BarColumns, width: number, paint: Paint): string[] {
  const isLoose = looseRows(result);
  const valuesOf = (row: TextRow): number[] =>
    [range.glb, range.lub, range.plain].map((index) => Number(row[index ?? -1] ?? NaN));
  const finite = result.rows.flatMap(valuesOf).filter(Number.isFinite);
  const least = finite.reduce((a, b) => Math.min(a, b), 0);
  const span = finite.reduce((a, b) => Math.max(a, b), 0) - least || 1;
  const place = (value: number): number =>
    Math.round(Math.min(1, Math.max(0, (value - least) / span)) * (width - 1));

  return result.rows.map((row) => {
    const [glb = NaN, lub = NaN, plain = NaN] = valuesOf(row).map(place);
    const cells = Array<string>(width).fill(' ');
    const fill = (from: number, to: number, glyph: string): void =>
      void cells.fill(glyph, Math.min(from, to), Math.max(from, to) + 1);
    if (!Number.isNaN(glb + lub)) {
      const zero = place(0);
      const isExact = row[range.glb] === row[range.lub];
      if (isExact && Number(row[range.glb]) === 0) fill(zero, zero, GLYPHS.exact);
      else fill(zero, Math.min(Math.max(zero, glb), lub), GLYPHS.certain);
      if (!isExact) fill(glb, lub, isLoose(row) ? GLYPHS.loose : GLYPHS.range);
    }
    if (!Number.isNaN(plain)) fill(plain, plain, GLYPHS.plain);
    return colored(cells.join(''), paint);
  });
}

export function colored(text: string, paint: Paint): string {
  return text
    .replace(/█+/g, (run) => paint('cyan', run))
    .replace(/[▒░]+/g, (run) => paint('yellow', run))
    .replace(GLYPHS.plain, (mark) => paint('red', mark));
}
