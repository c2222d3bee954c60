import type { Measure } from '../../plan/measure.js';
import { isUnbounded } from '../../plan/types.js';
import { and, holds, or } from '../logic.js';
import { hasValue, isPoint, type Range } from './range.js';

type Arithmetic = Extract<Measure, { kind: 'arithmetic' }>;

/**
 * An operator that is monotone in each operand has its extremes at the corners. The operands may move
 * together, so the ends are known to be reached only if one of them does not move.
 */
export function arithmetic({ operator, left, right }: Arithmetic, a: Range, b: Range): Range {
  const apply = (x: string, y: string): string => `${x} ${operator} ${y}`;
  const corners = [...new Set([a.lo, a.hi].flatMap((x) => [b.lo, b.hi].map((y) => apply(x, y))))].join(', ');
  const [lo, hi] =
    operator === '+'
      ? [apply(a.lo, b.lo), apply(a.hi, b.hi)]
      : operator === '-'
        ? [apply(a.lo, b.hi), apply(a.hi, b.lo)]
        : [`least(${corners})`, `greatest(${corners})`];

  const dividesByZero =
    operator === '/' ? and(hasValue(a.lo), holds(`${b.lo} <= '0' AND ${b.hi} >= '0'`)) : 'false';
  const moves = or(...[a, b].map(({ lo, hi }) => (lo === hi ? 'false' : holds(`${lo} <> ${hi}`))));
  const unknown = or(
    a.unknown,
    b.unknown,
    dividesByZero,
    and(or(isInfinite(left, a), isInfinite(right, b)), moves),
  );
  return {
    lo,
    hi,
    unknown,
    notNull: and(a.notNull, b.notNull),
    reached: or(and(a.notNull, b.reached), and(a.reached, b.notNull)),
    gap: or(a.gap, b.gap),
    tight: or(and(a.tight, isPoint(b)), and(isPoint(a), b.tight)),
  };
}

/** NaN counts: Postgres sorts it above Infinity. */
export function isInfinite(measure: Measure, { lo, hi }: Range): string {
  const isLiteral = measure.kind === 'constant' && 'A_Const' in measure.value;
  return isUnbounded(measure.type) && !isLiteral
    ? holds(`${lo} = '-Infinity' OR ${hi} >= 'Infinity'`)
    : 'false';
}
