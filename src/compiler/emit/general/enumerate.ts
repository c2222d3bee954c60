import { refusal } from '../../faults.js';
import { ref } from '../../ir/attributes.js';
import type { Enumerate } from '../../ir/operators.js';
import type { ValueType } from '../../ir/types.js';
import { integerOrRefusal } from '../../notices.js';
import { locationOf } from '../../parse/tree.js';
import { hasChoices, stepOf } from '../../plan/listing.js';
import { cast, col, NULL, operand, over, product, sql, ZERO, type Sql } from '../../sql/expressions.js';
import { aliased, crossJoin, lateral, type FromItem } from '../../sql/from.js';
import { and, hasValue, holds, not, or, when } from '../../sql/logic.js';
import { as, select, unionAll, unionDistinct, type Query } from '../../sql/queries.js';
import type { Emission } from '../emission.js';
import { isFixed, type Range } from '../range.js';
import { Expressions } from './expressions.js';
import {
  asAlternatives,
  fromCte,
  identityOf,
  keepOnly,
  numberRows,
  shareOf,
  splitShare,
  toCte,
  withCells,
  withJoins,
  type CteRows,
  type SelectRows,
} from './relation.js';

const MOST_VALUES = 10_000;

/** GROUP BY count(*): a row whose count is 2 to 4 becomes three alternatives. */
export function emitEnumerate(operator: Enumerate, relation: CteRows, emission: Emission): CteRows {
  const { attribute } = operator.definition;
  const type = emission.types.ofAttribute(attribute);
  const expressions = new Expressions(fromCte(numberRows(relation, 'source', emission)), emission);
  const listed = valuesOf(operator, type, expressions, emission);
  const ownShare = splitShare(over(sql`row_number()`), over(sql`count(*)`));
  const values = select({ columns: ['value', as(ownShare, 'share')], from: [aliased(listed, 'listed')] });
  const rows = withJoins(expressions.rows, crossJoin(lateral(aliased(values, 'listed'))));
  const split: SelectRows = {
    ...withCells(rows, { attribute, type, sql: sql`listed.value` }),
    ...asAlternatives(identityOf(sql`input.source_id`), product(shareOf(rows), sql`listed.share`)),
    present: undefined,
    isReal: false,
  };
  return toCte(
    'enumerated',
    'Each row once for each value that a range may have.',
    keepOnly(split, operator.outputs),
    emission,
  );
}

function valuesOf(
  { definition: { value }, among, isLastResort }: Enumerate,
  type: ValueType,
  expressions: Expressions,
  { measures }: Emission,
): Query {
  const { evaluator } = expressions;
  const measure = measures.of(value);
  if (among) return membersIn(evaluator.range(measure), expressions.sql(ref(among)));
  if (hasChoices(measure)) {
    const ways = evaluator.choices(measure);
    return unionDistinct(
      ways.map(({ may, result }) => select({ columns: [as(result.lo, 'value')], where: [may] })),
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

/** Rows whose `steps.number` runs from 1 to `count`. */
export const countingTo = (count: Sql): FromItem =>
  aliased(sql`unnest(array_fill(0, ARRAY[${count}])) WITH ORDINALITY`, 'steps', ['filler', 'number']);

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
