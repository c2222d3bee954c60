import { required } from '../../../faults.js';
import type { Measure } from '../../../plan/measure.js';
import { and, holds, not, or, when } from '../../../sql/logic.js';
import { isInfinite } from './arithmetic.js';
import { isPoint, moves, type Range } from '../../range.js';

/**
 * abs, sqrt, ln, exp and power. Each is monotone in each operand on either side of 0, so its extremes are at the
 * corners or at 0. A range that leaves its domain has no bounds, since no repair need have the end that would fail.
 */
export function curve(
  measure: Extract<Measure, { kind: 'curve' }>,
  operands: readonly Range[],
  apply: (values: readonly string[]) => string,
): Range {
  const [x, y] = [required(operands[0]), operands[1]];
  const corners = [x.lo, x.hi].flatMap((end) =>
    y ? [y.lo, y.hi].map((power) => apply([end, power])) : apply([end]),
  );
  const isWholePower = y ? and(isPoint(y), `${y.lo} = trunc(${y.lo})`, `${y.lo} > 0`) : 'false';
  const isDefined = {
    abs: 'true',
    sqrt: `${x.lo} >= 0`,
    ln: `${x.lo} > 0`,
    exp: `${x.lo} > -700 AND ${x.hi} < 700`,
    power: or(`${x.lo} > 0`, isWholePower, and(`${x.lo} = 0`, `${y?.lo} > 0`)),
  }[measure.curve];
  const turns = measure.curve === 'abs' || y ? holds(`${x.lo} < 0 AND ${x.hi} > 0`) : 'false';
  const values = [...new Set(corners), ...(turns === 'false' ? [] : [when(turns, '0')])].join(', ');

  const isInfinity = measure.operands.map((operand, index) => isInfinite(operand, required(operands[index])));
  const isOutside = or(isDefined === 'true' ? 'false' : holds(`NOT (${isDefined})`), ...isInfinity);
  const all = (flag: keyof Range): string => and(...operands.map((operand) => operand[flag] ?? 'false'));
  return {
    lo: `CAST(least(${values}) AS ${measure.type.sql})`,
    hi: `CAST(greatest(${values}) AS ${measure.type.sql})`,
    unknown: or(...operands.map(({ unknown }) => unknown), and(or(...operands.map(moves)), isOutside)),
    notNull: all('notNull'),
    reached: y ? all('notNull') : x.reached,
    gap: or(...operands.map(({ gap }) => gap)),
    tight: and(x.tight, y ? isPoint(y) : 'true', not(turns)),
  };
}
