import { isSameNumber } from '../results/decimal.js';
import { relativeWidth } from '../results/width.js';
import type { Figure } from './findings.js';

/** Sums of floats differ by about this much with the order of their rows. */
const ROUNDING = 1e-12;

export function figureOf(
  cells: Pick<Figure, 'glb' | 'lub' | 'chosen' | 'plain'>,
  isNumber: boolean,
  isTight: boolean,
): Figure {
  const { glb, lub, plain } = cells;
  if (glb === null || lub === null) {
    const isEmpty = isTight && glb === lub;
    return { ...cells, state: isEmpty ? 'empty' : 'unbounded', width: isEmpty ? 0 : Infinity, miss: 0 };
  }
  const isExact = isNumber ? isSameNumber(glb, lub) : glb === lub;
  // Dates and text have no distance, and their order is Postgres's to know.
  const differs = isExact && plain !== glb ? Infinity : 0;
  return {
    ...cells,
    state: isExact ? 'exact' : 'range',
    width: isExact ? 0 : isNumber ? relativeWidth(glb, lub) : Infinity,
    miss: plain == null ? 0 : isNumber ? missOf(Number(plain), Number(glb), Number(lub)) : differs,
  };
}

function missOf(plain: number, glb: number, lub: number): number {
  const nearest = Math.min(Math.max(plain, glb), lub);
  const miss = (plain - nearest) / Math.abs(nearest);
  return Math.abs(miss) > ROUNDING ? miss : 0;
}
