import { refusal } from '../../faults.js';
import { ref } from '../../ir/attributes.js';
import type { Enumerate } from '../../ir/operators.js';
import type { ValueType } from '../../ir/types.js';
import { integerOrRefusal } from '../../notices.js';
import { locationOf } from '../../parse/tree.js';
import { hasChoices, stepOf } from '../../plan/listing.js';
import { cast, col, NULL, operand, product, sql, ZERO, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin, lateral, type FromItem } from '../../sql/from.js';
import { and, hasValue, holds, not, or, when } from '../../sql/logic.js';
import { as, select, unionAll, unionDistinct, type Query } from '../../sql/queries.js';
import { isFixed, type Range } from '../range.js';
import { asAlternatives, identityOf, splitAmong } from './alternatives.js';
import { Expressions } from './expressions.js';
import type { CteRows } from './rows.js';

const MOST_VALUES = 10_000;

/** GROUP BY count(*): a row whose count is 2 to 4 becomes three alternatives. */
export function emitEnumerate(operator: Enumerate, input: CteRows): CteRows {
  const { attribute } = operator.definition;
  const type = input.emission.types.ofAttribute(attribute);
  const expressions = new Expressions(input.numbered('source'));
  const listed = aliased(valuesOf(operator, type, expressions), 'listed');
  const values = select({ columns: ['value', as(splitAmong([]), 'share')], from: [listed] });
  const { rows } = expressions;
  const alternatives = asAlternatives(
    identityOf(sql`input.source_id`),
    product(rows.share, sql`listed.share`),
  );
  return rows
    .join(crossJoin(lateral(aliased(values, 'listed'))))
    .addCells({ attribute, type, sql: sql`listed.value` })
    .with({ ...alternatives, present: undefined, isReal: false })
    .keep(operator.outputs)
    .toCte('enumerated', 'Each row once for each value that a range may have.');
}

function valuesOf(
  { definition, among, isLastResort }: Enumerate,
  type: ValueType,
  expressions: Expressions,
): Query {
  const { value } = definition;
  const { evaluator, input } = expressions;
  const measure = input.emission.measures.of(value);
  if (among) return membersIn(evaluator.range(measure), expressions.sql(ref(among)));
  if (hasChoices(measure)) {
    const outcomes = evaluator.choices(measure);
    return unionDistinct(
      outcomes.map(({ may, result }) => select({ columns: [as(result.lo, 'value')], where: [may] })),
    );
  }
  const step = stepOf(value, type);
  if (step || isLastResort) return stepsIn(evaluator.range(measure), type, step);
  throw refusal(
    `grouping by a range of type ${type.sql}, whose values cannot be listed`,
    locationOf(value),
    'Put it into bands with CASE or floor(), or group by the columns that it was computed for.',
  );
}

const orNull = (values: Query, { notNull }: Range): Query =>
  unionAll([values, select({ columns: [NULL], where: [not(notNull)] })]);

function membersIn(range: Range, members: Sql): Query {
  const from = [aliased(sql`unnest(${members})`, 'members', ['value'])];
  const where = [or(range.unknown, sql`value BETWEEN ${range.lo} AND ${range.hi}`)];
  return orNull(select({ columns: ['value'], from, where }), range);
}

/** Rows whose `number` runs from 1 to `count`. The planner expects 10 of them, and of generate_series 1,000. */
export const countingTo = (count: Sql, alias = 'steps'): FromItem =>
  aliased(sql`unnest(array_fill(0, ARRAY[${count}])) WITH ORDINALITY`, alias, ['filler', 'number']);

function widthOf({ lo, hi }: Range, type: ValueType, step = 1): Sql {
  if (type.name === 'bool') return sql`${hi}::integer - ${lo}::integer`;
  if (type.name === 'date') return sql`${hi} - ${lo}`;
  const width = sql`${hi}::numeric - ${lo}::numeric`;
  return step === 1 ? width : sql`${width} / ${step}`;
}

/** Without a step, the range must be a point. */
function stepsIn(range: Range, type: ValueType, step: number | undefined): Query {
  const isDiscrete = step !== undefined;
  const { lo, hi, unknown } = range;
  const width = widthOf(range, type, step);
  const isSingle = isDiscrete ? sql`${lo} = ${hi}` : isFixed(range, type);
  const isTooWide = or(
    unknown,
    isDiscrete ? holds(and(sql`${lo} <> ${hi}`, not(sql`${width} < ${MOST_VALUES}`))) : not(isSingle),
  );
  const steps = integerOrRefusal(
    isDiscrete ? when(isSingle, 0, cast(width, 'integer')) : ZERO,
    isTooWide,
    'a range that is grouped by or given to a set-returning function, since it has too many values to list',
  );
  const stepped = sql`${lo} + ${product(col('step'), operand(step ?? 1))}`;
  const next = type.name === 'bool' ? or(lo, sql`step = 1`) : isDiscrete ? stepped : lo;
  const fromZero = select({ columns: [as(sql`number::integer - 1`, 'step')] });
  return orNull(
    select({
      columns: [as(cast(next, type.sql), 'value')],
      from: [countingTo(sql`1 + coalesce(${steps}, -1)`), crossJoin(lateral(aliased(fromZero, 'from_zero')))],
      where: isDiscrete ? [] : [or(unknown, hasValue(lo))],
    }),
    range,
  );
}
