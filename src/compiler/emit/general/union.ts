import { required } from '../../../errors.js';
import { asAttribute, includes } from '../../ir/attributes.js';
import type { Distinct, Union } from '../../ir/operators.js';
import { isNumber } from '../../ir/types.js';
import { cast, ordered, over, quoted, sql, type Sql } from '../../sql/expressions.js';
import { and, FALSE, not, or } from '../../sql/logic.js';
import type { Emission } from '../emission.js';
import { isFixed, moves, normalized } from '../range.js';
import { castTo } from '../star/aggregates/rule.js';
import { Expressions } from './expressions.js';
import { mergeAlternatives } from './merge.js';
import {
  asRange,
  cellFor,
  fromCte,
  keepOnly,
  reidentified,
  toCte,
  withWorking,
  type CteRows,
  type RowCell,
  type SelectRows,
} from './relation.js';
import { EARLIER_ROWS } from './windows/positions.js';

export function emitUnion(
  { branches, outputs }: Union,
  inputs: readonly CteRows[],
  emission: Emission,
): CteRows {
  const rows = branches.map(({ columns }, number): SelectRows => {
    const input = fromCte(required(inputs[number]));
    const expressions = new Expressions(input, emission);
    const forPossible = expressions.withZero();
    const cells = outputs.map((attribute, index): RowCell => {
      const { value, countsAsZero } = required(columns[index]);
      const type = emission.types.ofAttribute(attribute);
      const cell = expressions.cell({ attribute, value }, type);
      // Even as a point, a range has columns of its own, in which a literal would be text.
      if (!cell.range)
        return attribute.isRange
          ? { attribute, type, range: asRange({ ...cell, sql: cast(cell.sql, type.sql) }) }
          : { ...cell, sql: 'A_Const' in value ? cast(cell.sql, type.sql) : cell.sql };
      const isZeroed = countsAsZero && emission.isPossible;
      const total = asAttribute(value) && cellFor(input, required(asAttribute(value)));
      const withZero = !isZeroed
        ? undefined
        : total
          ? total.range && total.zeroed
          : forPossible.cell({ attribute, value }, type).range;
      const zeroed = withZero && castTo(type, withZero);
      // The union may compare strings in another collation than this branch did.
      const isReordered = type.isCollatable && emission.mixesCollations;
      return {
        ...cell,
        zeroed,
        range: isReordered
          ? normalized({ ...cell.range, unknown: or(cell.range.unknown, moves(cell.range)) })
          : cell.range,
      };
    });
    const alternatives = reidentified(input, (identity) => [quoted(`u${number}`), identity]);
    return { ...expressions.rows, cells, alternatives };
  });
  return toCte('branches', 'The rows of each branch of the union.', rows, emission);
}

/**
 * Rows that are the same in every repair become one. Any other row stays possible, and stays certain only if it
 * differs from every other row that does.
 */
export function emitDistinct({ outputs }: Distinct, input: CteRows, emission: Emission): CteRows {
  const exact = outputs.filter(({ isRange }) => !isRange);
  const rows = fromCte(mergeAlternatives(keepOnly(input, outputs), exact, emission));
  const keys = rows.cells
    .filter(({ attribute }) => includes(exact, attribute))
    .map((cell) => asRange(cell).lo);
  const ranged = rows.cells.filter(({ attribute }) => attribute.isRange);
  const fixed = and(...ranged.map((cell) => isFixed(asRange(cell), cell.type)));
  const { certain } = rows;
  const [ifCertain, ifFixed] = [sql`${certain}::integer`, sql`${fixed}::integer`];
  const numberIn = (group: readonly Sql[], ...flags: Sql[]): Sql =>
    over(sql`row_number()`, { partitionBy: group, orderBy: flags.map((flag) => ordered(flag, true)) });

  const leading = ranged.find(({ type }) => isNumber(type));
  let isApart = FALSE;
  if (leading) {
    const { lo, hi, notNull } = asRange(leading);
    const partitionBy = [...keys, ifCertain];
    const byLowEnd = { partitionBy, orderBy: [lo] };
    const earlierEnd = over(sql`max(${hi})`, { ...byLowEnd, frame: EARLIER_ROWS });
    const nextStart = over(sql`lead(${lo})`, byLowEnd);
    isApart = and(
      over(sql`bool_and(${notNull})`, { partitionBy }),
      sql`coalesce(${earlierEnd} < ${lo}, true)`,
      sql`coalesce(${nextStart} > ${hi}, true)`,
    );
  }
  const isFirstCertain = sql`${numberIn(keys, ifCertain, ifFixed)} = 1`;
  const values = ranged.map((cell) => asRange(cell).lo);
  const isCopy = and(fixed, sql`${numberIn([...keys, ifFixed, ...values], ifCertain)} > 1`);
  const judged = toCte(
    'compared',
    'Each row, with whether it copies another, and whether it surely differs from the certain ones.',
    withWorking<SelectRows>(
      {
        ...rows,
        alternatives: undefined,
        certain: and(certain, or(fixed, isApart, isFirstCertain)),
        present: undefined,
      },
      { is_copy: isCopy },
    ),
    emission,
  );
  return toCte(
    'distinct_rows',
    'The rows without their copies.',
    keepOnly({ ...fromCte(judged), where: [not(sql`input.is_copy`)] }, outputs),
    emission,
  );
}
