import { isSameNumber } from '../results/decimal.js';
import { relativeWidth } from '../results/width.js';
import type { Figure } from './findings.js';

/** Sums of floats differ by about this much with the order of their rows. */
const ROUNDING = 1e-12;

export function figureOf(
  cells: Pick<Figure, 'glb' | 'lub' | 'chosen' | 'plain' | 'mayBeNull'>,
  isNumber: boolean,
  isTight: boolean,
): Figure {
  const { glb, lub, chosen, plain } = cells;
  if (glb === null || lub === null) {
    const isEmpty = isTight && glb === lub;
    return {
      ...cells,
      mayBeNull: false,
      state: isEmpty ? 'empty' : 'unbounded',
      width: isEmpty ? 0 : Infinity,
      miss: 0,
    };
  }
  const isExact = isNumber ? isSameNumber(glb, lub) : glb === lub;
  // Dates and text have no distance, and their order is Postgres's to know.
  const differs = isExact && plain !== glb ? Infinity : 0;
  // A sum that is NULL counts as 0, which the range shows already.
  const showsZero = isNumber && Number(glb) * Number(lub) === 0 && (!isExact || chosen === null);
  const mayBeNull = cells.mayBeNull && !showsZero;
  const width = isExact ? 0 : isNumber ? relativeWidth(glb, lub) : Infinity;
  return {
    ...cells,
    mayBeNull,
    state: isExact ? 'exact' : 'range',
    width: mayBeNull ? Infinity : width,
    miss: plain == null ? 0 : isNumber ? missOf(Number(plain), Number(glb), Number(lub)) : differs,
  };
}

function missOf(plain: number, glb: number, lub: number): number {
  const nearest = Math.min(Math.max(plain, glb), lub);
  const miss = (plain - nearest) / Math.abs(nearest);
  return Math.abs(miss) > ROUNDING ? miss : 0;
}
