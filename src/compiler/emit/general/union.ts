import { required } from '../../../errors.js';
import { asAttribute, type Attribute } from '../../ir/attributes.js';
import type { Distinct, Output, Union } from '../../ir/operators.js';
import { isNumber } from '../../ir/types.js';
import { partition } from '../../lists.js';
import { cast, ordered, over, quoted, sql, type Sql } from '../../sql/expressions.js';
import { and, FALSE, not, or } from '../../sql/logic.js';
import { exactly, moves, unknownIf, type Range } from '../range.js';
import { castTo } from '../star/aggregates/rule.js';
import { reidentified } from './alternatives.js';
import { Expressions } from './expressions.js';
import { mergeAlternatives } from './merge.js';
import { unionToCte, type CteRows, type RowCell } from './rows.js';
import { EARLIER_ROWS } from './windows/positions.js';

export function emitUnion({ branches, outputs }: Union, inputs: readonly CteRows[]): CteRows {
  const rows = branches.map(({ columns }, number) => {
    const input = required(inputs[number]);
    const expressions = new Expressions(input);
    const cells = outputs.map((attribute, index) =>
      branchCell(attribute, required(columns[index]), expressions),
    );
    const alternatives = reidentified(input.alternatives, (identity) => [quoted(`u${number}`), identity]);
    return expressions.rows.with({ cells, alternatives });
  });
  return unionToCte('branches', 'The rows of each branch of the union.', rows);
}

/** One output of one branch, in the type that the union gives it. */
function branchCell(
  attribute: Attribute,
  { value, countsAsZero }: Output,
  expressions: Expressions,
): RowCell {
  const { types, answers, mixesCollations } = expressions.input.emission;
  const type = types.ofAttribute(attribute);
  const cell = expressions.cell({ attribute, value }, type);
  if (!cell.range) {
    // Even as a point, a range has columns of its own, in which a literal would be text.
    if (attribute.isRange) return { attribute, type, range: exactly(cast(cell.sql, type.sql)) };
    return 'A_Const' in value ? { ...cell, sql: cast(cell.sql, type.sql) } : cell;
  }
  // The union may compare strings in another collation than this branch did.
  const range = type.isCollatable && mixesCollations ? unknownIf(moves(cell.range), cell.range) : cell.range;
  if (!countsAsZero || answers !== 'possible') return { attribute, type, range };
  const total = asAttribute(value);
  const zeroed = total
    ? expressions.input.cell(total).zeroed
    : expressions.withZero(true).cell({ attribute, value }, type).range;
  return { attribute, type, range, zeroed: zeroed && castTo(type, zeroed) };
}

/**
 * DISTINCT over ranges. Rows that are equal in every repair become one. Any other row stays possible, and stays certain
 * only if no repair can make it equal to another row that does. So of [1, 2] and [2, 3], at most one stays certain.
 */
export function emitDistinct({ outputs }: Distinct, input: CteRows): CteRows {
  const [ranged, exact] = partition(outputs, ({ isRange }) => isRange);
  const rows = mergeAlternatives(input.keep(outputs), exact);
  const keys = exact.map((attribute) => rows.range(attribute).lo);
  const fixed = rows.areFixed(ranged);
  const [ifCertain, ifFixed] = [sql`${rows.certain}::integer`, sql`${fixed}::integer`];
  const numberIn = (group: readonly Sql[], ...flags: Sql[]): Sql =>
    over(sql`row_number()`, { partitionBy: group, orderBy: flags.map((flag) => ordered(flag, true)) });

  const leading = ranged.find((attribute) => isNumber(rows.cell(attribute).type));
  const isApart = leading ? overlapsNoOther(rows.range(leading), [...keys, ifCertain]) : FALSE;
  const isFirstCertain = sql`${numberIn(keys, ifCertain, ifFixed)} = 1`;
  const certain = and(rows.certain, or(fixed, isApart, isFirstCertain));
  const values = ranged.map((attribute) => rows.range(attribute).lo);
  return rows
    .with({ certain, alternatives: undefined, present: undefined })
    .addWorking({ is_copy: and(fixed, sql`${numberIn([...keys, ifFixed, ...values], ifCertain)} > 1`) })
    .toCte(
      'compared',
      'Each row, with whether it copies another, and whether it surely differs from the certain ones.',
    )
    .filter(not(sql`input.is_copy`))
    .keep(outputs)
    .toCte('distinct_rows', 'The rows without their copies.');
}

function overlapsNoOther({ lo, hi, notNull }: Range, partitionBy: readonly Sql[]): Sql {
  const byLowEnd = { partitionBy, orderBy: [lo] };
  return and(
    over(sql`bool_and(${notNull})`, { partitionBy }),
    sql`coalesce(${over(sql`max(${hi})`, { ...byLowEnd, frame: EARLIER_ROWS })} < ${lo}, true)`,
    sql`coalesce(${over(sql`lead(${lo})`, byLowEnd)} > ${hi}, true)`,
  );
}
