import { refusal, required } from '../../faults.js';
import { readsRange } from '../../ir/attributes.js';
import type { Domain, Enumerate, Filter, Lateral, Project } from '../../ir/operators.js';
import { isInteger, type ValueType } from '../../ir/types.js';
import { builtinName, locationOf } from '../../parse/tree.js';
import { refuseAtRunTime } from '../../notices.js';
import type { Emission } from '../emission.js';
import { isFixed, type Range } from '../intervals/range.js';
import { indent, nested, select, unionAll } from '../layout.js';
import { and, holds, not, or, when } from '../logic.js';
import { Expressions } from './expressions.js';
import { plainItem } from './leaves.js';
import {
  dealt,
  identityOf,
  isAllCertain,
  numbered,
  only,
  onlySureIf,
  read,
  shareOf,
  sharing,
  store,
  withCells,
  type Relation,
  type Rows,
} from './relation.js';

/** The operators that look at one row at a time. */

export function emitProject(
  { definitions, outputs }: Project,
  input: Relation,
  emission: Emission,
): Relation {
  const expressions = new Expressions(read(input), emission);
  const cells = definitions.map((definition) =>
    expressions.cell(definition, emission.types.ofAttribute(definition.attribute)),
  );
  return store(
    'computed',
    'The same rows, with computed columns.',
    only(withCells(expressions.rows, ...cells), outputs),
    emission,
  );
}

/** A row is kept if it may pass, and stays certain if it must. */
export function emitFilter({ conditions, outputs }: Filter, input: Relation, emission: Emission): Relation {
  const expressions = new Expressions(read(input), emission);
  const isExact = !readsRange(conditions);
  const { may, must } = isExact ? { may: '', must: 'true' } : expressions.truth(conditions);
  const rows: Rows = {
    ...onlySureIf(expressions.rows, must),
    where: isExact ? conditions.map((condition) => expressions.sql(condition)) : [may],
    // The filter may be what keeps a later step from failing.
    tail: ['OFFSET 0'],
    isReal: input.isReal && isExact,
  };
  return store(
    'kept',
    'The rows that may pass the filter. One stays certain only if it must.',
    only(rows, outputs),
    emission,
  );
}

export function emitDomain({ outputs }: Domain, input: Relation, emission: Emission): Relation {
  const { from, cells } = only(read(input), outputs);
  return store(
    'outer_values',
    'The values for which the subquery is evaluated.',
    { from, cells, distinct: true, certain: 'true' },
    emission,
  );
}

/** The n-th rows that a fact's alternatives get are alternatives too. In a series, those of equal value are. */
export function emitLateral(lateral: Lateral, input: Relation, emission: Emission): Relation {
  const { plain, conditions, optional, outputs } = lateral;
  const rows = read(input);
  const { item, cells } = plainItem(plain, (query) => new Expressions(rows, emission).sql(query), emission);
  const on = conditions.map((condition) =>
    new Expressions(withCells(rows, ...cells), emission).sql(condition),
  );
  const [first] = cells;
  const place = plain.isSet && first && !first.range ? first.sql : 'row_number() OVER ()';
  const found = select({ columns: ['plain.*', `${place} AS place`], from: [item], where: on });
  const { alternatives } = rows;
  const joined: Rows = {
    ...withCells(rows, ...cells),
    from: [
      ...required(rows.from),
      `${optional ? 'LEFT ' : ''}JOIN LATERAL ${nested(found)} AS plain ON true`,
    ],
    alternatives: alternatives && {
      ...alternatives,
      identity: when(
        `${alternatives.identity} IS NOT NULL`,
        identityOf(alternatives.identity, "coalesce(plain.place::text, '1')"),
      ),
    },
    present: undefined,
  };
  return store(
    'expanded',
    'Each row, with the rows that a function or a subquery gives for it.',
    only(joined, outputs),
    emission,
  );
}

const MOST_VALUES = 10_000;

/** GROUP BY count(*): a row whose count is 2 to 4 becomes three alternatives. */
export function emitEnumerate(operator: Enumerate, relation: Relation, emission: Emission): Relation {
  const { definition, outputs, isLastResort } = operator;
  const { attribute, value } = definition;
  const type = emission.types.ofAttribute(attribute);
  const expressions = new Expressions(read(numbered(relation, 'source', emission)), emission);
  const measure = emission.measures.of(value);
  const choices = expressions.evaluator.choices(measure);

  let listed: string;
  if (choices) {
    const each = choices.map(({ may, result }) =>
      select({ columns: [`${result.lo} AS value`], where: [may] }),
    );
    listed = each.length > 1 ? each.join('\nUNION\n') : required(each[0]);
  } else {
    const isRounded =
      'FuncCall' in value &&
      value.FuncCall.args?.length === 1 &&
      /^(floor|ceil|ceiling|round|trunc|sign)$/.test(builtinName(value.FuncCall.funcname) ?? '');
    const isDiscrete = isRounded || isInteger(type) || type.name === 'date' || type.name === 'bool';
    if (!isDiscrete && !isLastResort) {
      const wayOut =
        'Put it into bands with CASE or floor(), or group by the columns that it was computed for.';
      throw refusal(
        `grouping by a range of type ${type.sql}, whose values cannot be listed`,
        locationOf(value),
        wayOut,
      );
    }
    listed = valuesIn(expressions.evaluator.range(measure), type, isDiscrete);
  }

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
    only(split, outputs),
    emission,
  );
}

function valuesIn(range: Range, type: ValueType, isDiscrete: boolean): string {
  const { lo, hi, notNull, unknown } = range;
  const isBoolean = type.name === 'bool';
  const width = isBoolean
    ? `${hi}::integer - ${lo}::integer`
    : type.name === 'date'
      ? `${hi} - ${lo}`
      : `${hi}::numeric - ${lo}::numeric`;
  const isSingle = isDiscrete ? `${lo} = ${hi}` : isFixed(range, type);
  const isTooWide = or(
    unknown,
    isDiscrete ? holds(`${lo} <> ${hi} AND NOT ${width} < ${MOST_VALUES}`) : not(isSingle),
  );
  const failure = refuseAtRunTime(
    'a range that is grouped by or given to a function in FROM, since it has too many values to list',
    lo,
  );
  const steps = when(
    isTooWide,
    `CAST(${failure} AS integer)`,
    isDiscrete ? when(isSingle, '0', `CAST(${width} AS integer)`) : '0',
  );
  const next = isBoolean ? `(${lo} OR step = 1)` : isDiscrete ? `${lo} + step` : lo;
  return unionAll([
    select({
      columns: [`CAST(${next} AS ${type.sql}) AS value`],
      from: [
        `unnest(array_fill(0, ARRAY[\n${indent(`1 + coalesce(${steps}, -1)`)}\n])) WITH ORDINALITY AS steps (filler, number)`,
        'CROSS JOIN LATERAL (SELECT number::integer - 1 AS step) AS from_zero',
      ],
      where: isDiscrete ? [] : [`${or(unknown, `${lo} IS DISTINCT FROM NULL`)}`],
    }),
    select({ columns: ['NULL'], where: [and(not(notNull))] }),
  ]);
}
