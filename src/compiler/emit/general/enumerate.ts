import { refusal, required } from '../../faults.js';
import { ref } from '../../ir/attributes.js';
import type { Enumerate } from '../../ir/operators.js';
import type { ValueType } from '../../ir/types.js';
import { integerOrRefusal } from '../../notices.js';
import { locationOf } from '../../parse/tree.js';
import { hasChoices, stepOf } from '../../plan/listing.js';
import type { Emission } from '../emission.js';
import { isFixed, type Range } from '../range.js';
import { indent, nested, select, unionAll } from '../../sql/layout.js';
import { holds, not, or, when } from '../../sql/logic.js';
import { Expressions } from './expressions.js';
import {
  dealt,
  identityOf,
  isAllCertain,
  numbered,
  only,
  read,
  shareOf,
  sharing,
  store,
  withCells,
  type Relation,
  type Rows,
} from './relation.js';

const MOST_VALUES = 10_000;

/** GROUP BY count(*): a row whose count is 2 to 4 becomes three alternatives. */
export function emitEnumerate(operator: Enumerate, relation: Relation, emission: Emission): Relation {
  const { attribute } = operator.definition;
  const type = emission.types.ofAttribute(attribute);
  const expressions = new Expressions(read(numbered(relation, 'source', emission)), emission);
  const listed = valuesOf(operator, type, expressions, emission);
  const values = select({
    columns: ['value', `${dealt('row_number() OVER ()', 'count(*) OVER ()')} AS share`],
    from: [`${nested(listed)} AS listed`],
  });
  const { rows } = expressions;
  const share = isAllCertain(rows) ? 'listed.share' : `${shareOf(rows)} * listed.share`;
  const split: Rows = {
    ...withCells(rows, { attribute, type, sql: 'listed.value' }),
    from: [...required(rows.from), `CROSS JOIN LATERAL ${nested(values)} AS listed`],
    ...sharing(identityOf('input.source_id'), share),
    present: undefined,
    isReal: false,
  };
  return store(
    'enumerated',
    'Each row once for each value that a range may have.',
    only(split, operator.outputs),
    emission,
  );
}

function valuesOf(
  { definition: { value }, among, isLastResort }: Enumerate,
  type: ValueType,
  expressions: Expressions,
  { measures }: Emission,
): string {
  const { evaluator } = expressions;
  const measure = measures.of(value);
  if (among) return membersIn(evaluator.range(measure), expressions.sql(ref(among)));
  if (hasChoices(measure)) {
    return evaluator
      .choices(measure)
      .map(({ may, result }) => select({ columns: [`${result.lo} AS value`], where: [may] }))
      .join('\nUNION\n');
  }
  const step = stepOf(value, type);
  if (step || isLastResort) return stepsIn(evaluator.range(measure), type, step);
  throw refusal(
    `grouping by a range of type ${type.sql}, whose values cannot be listed`,
    locationOf(value),
    'Put it into bands with CASE or floor(), or group by the columns that it was computed for.',
  );
}

const orNull = (values: string, { notNull }: Range): string =>
  unionAll([values, select({ columns: ['NULL'], where: [not(notNull)] })]);

function membersIn(range: Range, members: string): string {
  const where = [or(range.unknown, `value BETWEEN ${range.lo} AND ${range.hi}`)];
  return orNull(
    select({ columns: ['value'], from: [`unnest(${members}) AS members (value)`], where }),
    range,
  );
}

/** Without a step, the range must be a point. */
function stepsIn(range: Range, type: ValueType, step: number | undefined): string {
  const isDiscrete = step !== undefined;
  const [perStep, timesStep] = isDiscrete && step !== 1 ? [` / ${step}`, ` * ${step}`] : ['', ''];
  const { lo, hi, unknown } = range;
  const isBoolean = type.name === 'bool';
  const width = isBoolean
    ? `${hi}::integer - ${lo}::integer`
    : type.name === 'date'
      ? `${hi} - ${lo}`
      : `(${hi}::numeric - ${lo}::numeric)${perStep}`;
  const isSingle = isDiscrete ? `${lo} = ${hi}` : isFixed(range, type);
  const isTooWide = or(
    unknown,
    isDiscrete ? holds(`${lo} <> ${hi} AND NOT ${width} < ${MOST_VALUES}`) : not(isSingle),
  );
  const steps = integerOrRefusal(
    isDiscrete ? when(isSingle, '0', `CAST(${width} AS integer)`) : '0',
    isTooWide,
    'a range that is grouped by or given to a set-returning function, since it has too many values to list',
  );
  const next = isBoolean ? `(${lo} OR step = 1)` : isDiscrete ? `${lo} + step${timesStep}` : lo;
  return orNull(
    select({
      columns: [`CAST(${next} AS ${type.sql}) AS value`],
      from: [
        `unnest(array_fill(0, ARRAY[\n${indent(`1 + coalesce(${steps}, -1)`)}\n])) WITH ORDINALITY AS steps (filler, number)`,
        'CROSS JOIN LATERAL (SELECT number::integer - 1 AS step) AS from_zero',
      ],
      where: isDiscrete ? [] : [`${or(unknown, `${lo} IS DISTINCT FROM NULL`)}`],
    }),
    range,
  );
}
