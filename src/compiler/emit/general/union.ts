import { required } from '../../faults.js';
import { asAttribute, includes } from '../../ir/attributes.js';
import type { Distinct, Union } from '../../ir/operators.js';
import { isNumber } from '../../ir/types.js';
import type { Emission } from '../emission.js';
import { isFixed, mapRange, moves, normalized } from '../range.js';
import { and, not, or, when } from '../../sql/logic.js';
import { Expressions } from './expressions.js';
import { mergeAlternatives } from './merge.js';
import {
  cellOf,
  identityOf,
  only,
  rangeOf,
  read,
  store,
  withWorking,
  type Cell,
  type Relation,
  type Rows,
} from './relation.js';

export function emitUnion(
  { branches, outputs }: Union,
  inputs: readonly Relation[],
  emission: Emission,
): Relation {
  const rows = branches.map(({ columns }, number): Rows => {
    const input = read(required(inputs[number]));
    const expressions = new Expressions(input, emission);
    const forPossible = expressions.withZero();
    const cells = outputs.map((attribute, index): Cell => {
      const { value, countsAsZero } = required(columns[index]);
      const type = emission.types.ofAttribute(attribute);
      const cell = expressions.cell({ attribute, value }, type);
      const cast = (sql: string): string => `CAST(${sql} AS ${type.sql})`;
      // Even as a point, a range has columns of its own, in which a literal would be text.
      if (!cell.range)
        return attribute.isRange
          ? { attribute, type, range: rangeOf({ ...cell, sql: cast(cell.sql) }) }
          : { ...cell, sql: 'A_Const' in value ? cast(cell.sql) : cell.sql };
      const isZeroed = countsAsZero && emission.isPossible;
      const total = asAttribute(value) && cellOf(input, required(asAttribute(value)));
      const withZero = !isZeroed
        ? undefined
        : total
          ? total.range && total.zeroed
          : forPossible.cell({ attribute, value }, type).range;
      const zeroed =
        withZero && mapRange(withZero, (sql, field) => (field === 'lo' || field === 'hi' ? cast(sql) : sql));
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
    const { alternatives } = input;
    const identity =
      alternatives &&
      when(`${alternatives.identity} IS NOT NULL`, identityOf(`'u${number}'`, alternatives.identity));
    return {
      ...expressions.rows,
      cells,
      alternatives: alternatives && { ...alternatives, identity: required(identity) },
    };
  });
  return store('branches', 'The rows of each branch of the union.', rows, emission);
}

/**
 * Rows that are the same in every repair become one. Any other row stays possible, and stays certain only if it
 * differs from every other row that does.
 */
export function emitDistinct({ outputs }: Distinct, input: Relation, emission: Emission): Relation {
  const exact = outputs.filter(({ isRange }) => !isRange);
  const rows = read(mergeAlternatives(only(input, outputs), exact, emission));
  const keys = rows.cells
    .filter(({ attribute }) => includes(exact, attribute))
    .map((cell) => rangeOf(cell).lo);
  const ranged = rows.cells.filter(({ attribute }) => attribute.isRange);
  const fixed = and(...ranged.map((cell) => isFixed(rangeOf(cell), cell.type)));
  const over = (more: readonly string[], order = ''): string =>
    `OVER (${keys.length + more.length > 0 ? `PARTITION BY ${[...keys, ...more].join(', ')}` : ''}${order})`;
  const { certain } = rows;
  const flag = (sql: string): string => `(${sql})::integer`;

  const leading = ranged.find(({ type }) => isNumber(type));
  let isApart = 'false';
  if (leading) {
    const { lo, hi, notNull } = rangeOf(leading);
    const byLowEnd = (frame: string): string => over([flag(certain)], ` ORDER BY ${lo}${frame}`);
    isApart = and(
      `bool_and(${notNull}) ${over([flag(certain)])}`,
      `coalesce(max(${hi}) ${byLowEnd(' ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING')} < ${lo}, true)`,
      `coalesce(lead(${lo}) ${byLowEnd('')} > ${hi}, true)`,
    );
  }
  const isFirstCertain = `row_number() ${over([], ` ORDER BY ${flag(certain)} DESC, ${flag(fixed)} DESC`)} = 1`;
  const values = ranged.map((cell) => rangeOf(cell).lo);
  const isCopy = and(
    fixed,
    `row_number() ${over([flag(fixed), ...values], ` ORDER BY ${flag(certain)} DESC`)} > 1`,
  );
  const judged = store(
    'compared',
    'Each row, with whether it copies another, and whether it surely differs from the certain ones.',
    withWorking<Rows>(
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
  return store(
    'distinct_rows',
    'The rows without their copies.',
    only({ ...read(judged), where: [not('input.is_copy')] }, outputs),
    emission,
  );
}
