import { isFloat, isInteger, isUnbounded, type ValueType } from '../../../ir/types.js';
import type { Measure } from '../../../plan/formula.js';
import { cast, infix, sql, verbatim, type Sql } from '../../../sql/expressions.js';
import { and, FALSE, hasValue, holds, or } from '../../../sql/logic.js';
import { isPoint, moves, type Range } from '../../range.js';

type Arithmetic = Extract<Measure, { kind: 'arithmetic' }>;

/**
 * An operator that is monotone in each operand has its extremes at the corners. The operands may move
 * together, so the ends are known to be reached only if one of them does not move.
 */
export function arithmetic({ operator, left, right, type }: Arithmetic, a: Range, b: Range): Range {
  const ends = (apply: (x: Sql, y: Sql) => Sql): [Sql, Sql] => {
    if (operator === '+') return [apply(a.lo, b.lo), apply(a.hi, b.hi)];
    if (operator === '-') return [apply(a.lo, b.hi), apply(a.hi, b.lo)];
    const corners = [...new Set([a.lo, a.hi].flatMap((x) => [b.lo, b.hi].map((y) => apply(x, y))))];
    return [sql`least(${corners})`, sql`greatest(${corners})`];
  };
  const [lo, hi] = ends((x, y) => infix(x, operator, y));

  // No repair need reach a corner, so a corner that overflows must not fail.
  let overflows = FALSE;
  if (isInteger(type) && isInteger(left.type) && operator !== '/') {
    overflows = outOfRange(type, ...ends((x, y) => infix(cast(x, 'numeric'), operator, y)));
  } else if (isFloat(type)) overflows = or(isExtreme(left, a, type), isExtreme(right, b, type));

  const dividesByZero =
    operator === '/' ? and(hasValue(a.lo), holds(sql`${b.lo} <= '0' AND ${b.hi} >= '0'`)) : FALSE;
  const isRisky = or(isInfinite(left, a), isInfinite(right, b), overflows);
  const unknown = or(a.unknown, b.unknown, dividesByZero, and(or(moves(a), moves(b)), isRisky));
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

const isLiteral = (measure: Measure): boolean => measure.kind === 'constant' && 'A_Const' in measure.value;

/** NaN counts: Postgres sorts it above Infinity. */
export const hasInfiniteEnd = ({ lo, hi }: Range): Sql => sql`${lo} = '-Infinity' OR ${hi} >= 'Infinity'`;

export const isInfinite = (measure: Measure, range: Range): Sql =>
  isUnbounded(measure.type) && !isLiteral(measure) ? holds(hasInfiniteEnd(range)) : FALSE;

const INTEGER_BITS: Readonly<Record<string, bigint>> = { int2: 15n, int4: 31n, int8: 63n };

const powerOfTen = (exponent: number): Sql => verbatim(`1e${exponent}`);

/** Whether an end, rounded, may not fit an integer type or a numeric(p, s). */
export function outOfRange(type: ValueType, lo: Sql, hi: Sql): Sql {
  const isBeyond = (least: Sql, greatest: Sql): Sql => holds(sql`${lo} < -${least} OR ${hi} > ${greatest}`);
  const bits = INTEGER_BITS[type.name];
  if (bits) return isBeyond(verbatim(`${2n ** bits}`), verbatim(`${2n ** bits - 1n}`));
  const [, precision, scale] = /^numeric\((\d+),(-?\d+)\)$/.exec(type.modified ?? '') ?? [];
  if (precision === undefined) return FALSE;
  const greatest = sql`${powerOfTen(Number(precision) - Number(scale))} - ${powerOfTen(-Number(scale))}`;
  return isBeyond(greatest, greatest);
}

/** Whether a product of two such ends could leave the range of a float. */
function isExtreme(measure: Measure, { lo, hi }: Range, type: ValueType): Sql {
  if (!isUnbounded(measure.type) || isLiteral(measure)) return FALSE;
  const digits = type.name === 'float4' ? 18 : 150;
  const isOutside = (end: Sql): Sql =>
    holds(sql`nullif(abs(${end}), 0) NOT BETWEEN ${powerOfTen(-digits)} AND ${powerOfTen(digits)}`);
  return or(isOutside(lo), isOutside(hi));
}
