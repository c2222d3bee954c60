import { required } from '../../../../errors.js';
import type { Measure } from '../../../plan/formula.js';
import { cast, sql, type Sql } from '../../../sql/expressions.js';
import { and, FALSE, holds, not, or, TRUE, when } from '../../../sql/logic.js';
import { isPoint, moves, type Range } from '../../range.js';
import { isInfinite } from './arithmetic.js';

/**
 * abs, sqrt, ln, exp and power. Each is monotone in each operand on either side of 0, so its extremes are at the
 * corners or at 0. A range that leaves its domain has no bounds, since no repair need have the end that would fail.
 */
export function curve(
  measure: Extract<Measure, { kind: 'curve' }>,
  operands: readonly Range[],
  apply: (values: readonly Sql[]) => Sql,
): Range {
  const [x, y] = [required(operands[0]), operands[1]];
  const corners = [x.lo, x.hi].flatMap((end) =>
    y ? [y.lo, y.hi].map((power) => apply([end, power])) : apply([end]),
  );
  const isWholePower = y ? and(isPoint(y), sql`${y.lo} = trunc(${y.lo})`, sql`${y.lo} > 0`) : FALSE;
  const isDefined = {
    abs: TRUE,
    sqrt: sql`${x.lo} >= 0`,
    ln: sql`${x.lo} > 0`,
    exp: sql`${x.lo} > -700 AND ${x.hi} < 700`,
    power: or(sql`${x.lo} > 0`, isWholePower, y ? and(sql`${x.lo} = 0`, sql`${y.lo} > 0`) : FALSE),
  }[measure.curve];
  const turns = measure.curve === 'abs' || y ? holds(sql`${x.lo} < 0 AND ${x.hi} > 0`) : FALSE;
  const values = [...new Set(corners), ...(turns === FALSE ? [] : [when(turns, 0)])];

  const isInfinity = measure.operands.map((operand, index) => isInfinite(operand, required(operands[index])));
  const isOutside = or(isDefined === TRUE ? FALSE : holds(not(isDefined)), ...isInfinity);
  const all = (flag: keyof Range): Sql => and(...operands.map((operand) => operand[flag] ?? FALSE));
  return {
    lo: cast(sql`least(${values})`, measure.type.sql),
    hi: cast(sql`greatest(${values})`, measure.type.sql),
    unknown: or(...operands.map(({ unknown }) => unknown), and(or(...operands.map(moves)), isOutside)),
    notNull: all('notNull'),
    reached: y ? all('notNull') : x.reached,
    gap: or(...operands.map(({ gap }) => gap)),
    tight: and(x.tight, y ? isPoint(y) : TRUE, not(turns)),
  };
}
